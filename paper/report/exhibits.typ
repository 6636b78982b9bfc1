// Laying out tables and figures.

#import "results.typ": entry, run

#let printed-colour = rgb("#0b5394")
#let differs-colour = rgb("#ffe0b2")
#let minus(text) = text.replace(regex("^-"), "−")

#let ruled(columns: (), align: left, header: (), inset: (x: 4pt, y: 2.6pt), ..cells) = {
  set par(justify: false, leading: 0.42em)
  table(
    columns: columns,
    align: align,
    stroke: none,
    inset: inset,
    table.header(table.hline(stroke: 0.8pt), ..header, table.hline(stroke: 0.4pt)),
    ..cells,
    table.hline(stroke: 0.8pt),
  )
}

#let body-cell((shown, mc-se, printed, verdict)) = table.cell(
  breakable: false,
  fill: if verdict == "differs" { differs-colour },
  {
    minus(shown)
    if verdict == "differs" { box(width: 0pt, align(left, super(typographic: false)[†])) }
    if printed != "" { linebreak() + text(fill: printed-colour, style: "italic", minus(printed)) }
  },
)

#let grid-of(found, columns, gap: 4pt, tight: false) = {
  let compared = found.body.flatten().any(text => text in ("exact", "consistent", "differs"))
  ruled(
    columns: columns,
    align: (x, y) => if x < found.stubs { left } else { right },
    inset: (x: gap, y: if compared or tight { 1.9pt } else { 2.4pt }),
    header: found
      .header
      .join()
      .map(((label, span)) => if span == 1 { label } else {
        table.cell(colspan: span, align: center, label)
      }),
    ..found
      .body
      .enumerate()
      .map(((i, row)) => {
        // A faint rule starts each group of rows.
        let starts = i > 0 and found.stubs > 1 and row.slice(0, found.stubs - 1).any(e => e.at(0) != "")
        (if starts { (table.hline(stroke: 0.2pt + gray),) } else { () }) + row.map(body-cell)
      })
      .join(),
  )
}

#let show-table(found) = layout(page => {
  let set-in(size) = text(size: size, grid-of(found, found.body.first().len(), gap: 0.55 * size))
  // The largest type in which the table fits the page.
  let fits(size) = {
    let (width, height) = measure(set-in(size))
    width <= page.width and height <= 23cm
  }
  let size = (9pt, 8pt, 7.4pt, 6.8pt, 6pt).find(fits)
  block(breakable: size == none, width: 100%, above: 1.5em, below: 1.3em, {
    block(sticky: true, below: 0.6em, text(size: 9.5pt, weight: "bold", found.caption))
    set-in(if size == none { 7.4pt } else { size })
    set par(justify: false)
    block(above: 0.6em, text(size: 8pt)[#found.note #box(raw("tables/" + found.name + ".csv"))])
  })
})

#let show-figure(found) = block(breakable: false, above: 1.2em, below: 1.3em, {
  image(found.name + ".pdf", width: 100%)
  set par(justify: false)
  block(above: 0.5em, text(size: 9pt)[#found.caption #box(raw("figures/" + found.name + ".csv"))])
})

// One exhibit by name. The rule graph exists only where the workflow knows its rules.
#let exhibit(name) = {
  let found = entry(name)
  if found == none {} else if "body" in found { show-table(found) } else { show-figure(found) }
}

// What a paper's rules made, starting with `first`, less the names that contain a word of `skip`.
// Claims have their own section, and the stacked copies of Crudu's tables repeat the separate ones.
#let exhibits(paper, first: (), skip: ()) = {
  let leading = first.map(name => paper + "_" + name)
  for found in run.entries.sorted(key: found => int(found.name not in leading)) {
    let elsewhere = ("_claims", "_tables", ..skip).any(word => word in found.name)
    if found.name.starts-with(paper) and not elsewhere { exhibit(found.name) }
  }
}

// Narrow tables that share a note, side by side and without print.
#let abreast(word) = {
  let found = run.entries.filter(found => word in found.name and "_tables" not in found.name)
  grid(
    columns: (1fr, 1fr, 1fr),
    gutter: 1.2em,
    ..found.map(each => block(breakable: false, {
      set par(justify: false)
      block(below: 0.6em, text(size: 8.5pt, weight: "bold", each.caption))
      let ours = each + (body: each.body.map(row => row.map(cell => (cell.first(), "", "", ""))))
      text(size: 7pt, grid-of(ours, each.body.first().len(), gap: 2.6pt, tight: true))
    })),
  )
  text(size: 8pt)[#found.first().note.split("†").first() #raw("tables/crudu2009_tables_companion.csv")]
}

// Each claim has a line of its own, above the settings in which it is judged.
#let claims(paper) = {
  let found = entry(paper + "_claims")
  let lines(row) = {
    let (claim, setting, ..judged) = row.map(cell => cell.first())
    let heading = (table.hline(stroke: 0.2pt + gray), table.cell(colspan: 5, emph(claim)))
    (if claim != "" { heading } else { () }) + (h(1em) + setting, ..judged)
  }
  block(breakable: false, above: 1.4em, {
    text(size: 9.5pt, weight: "bold", found.caption)
    v(-0.5em)
    text(size: 9pt, ruled(
      columns: (1fr, auto, auto, auto, 11.8em),
      align: (left, right, right, right, right),
      header: ([Claim and setting], ..found.header.last().slice(2).map(cell => cell.first())),
      ..found.body.map(lines).join().slice(1),
    ))
  })
}
