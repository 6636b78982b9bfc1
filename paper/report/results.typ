// Looking up results. Every result in the prose comes through these functions.

#let run = json("run.json")
#let designs = run.designs

// The rows of a table or figure whose columns have the given values.
#let rows(name, ..wanted) = csv(name + ".csv", row-type: dictionary).filter(row => (
  wanted
    .named()
    .pairs()
    .all(((key, value)) => {
      if type(value) == function { return value(row.at(key)) }
      if type(value) == str { return row.at(key) == value }
      row.at(key) != "" and float(row.at(key)) == value
    })
))

#let whole(n) = str(n).clusters().rev().chunks(3).map(array.join).join(",").rev()
#let count(name, ..wanted) = whole(rows(name, ..wanted).len())

// A config may leave a cell out, which must not stop the report.
#let fixed(value, digits) = {
  if value == none { return "n/a" }
  let units = str(int(calc.round(calc.abs(value) * calc.pow(10, digits))))
  units = "0" * calc.max(0, digits + 1 - units.len()) + units
  let fraction = if digits > 0 { "." + units.slice(-digits) }
  (if value < 0 and int(units) > 0 { "−" } else { "" }) + units.slice(0, units.len() - digits) + fraction
}
#let values(name, column, ..wanted) = (
  rows(name, ..wanted).map(row => row.at(column)).filter(text => text != "").map(float)
)
#let value(name, column: "reproduced", ..wanted) = values(name, column, ..wanted).at(0, default: none)
#let number(name, digits: 4, ..wanted) = fixed(value(name, ..wanted), digits)
#let percent(share, digits: 0) = if share == none { "n/a" } else { fixed(100 * share, digits) + "%" }
#let span(numbers, form) = if numbers == () { "n/a" } else {
  let (low, high) = (form(calc.min(..numbers)), form(calc.max(..numbers)))
  if low == high { low } else { low + " to " + high }
}

#let entry(name) = run.entries.find(entry => entry.name == name)

// The judgement of the claim that contains these words, in the first setting of a kind.
#let judgement(paper, words, kind) = {
  let claim = ""
  for row in entry(paper + "_claims").body {
    if row.at(0).at(0) != "" { claim = row.at(0).at(0) }
    if words in claim and row.at(1).at(0).starts-with(kind) { return row.last().at(0) }
  }
  "n/a"
}
