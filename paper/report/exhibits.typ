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

#let grid-of(found, columns, gap: 4pt) = {
  let compared = found.body.flatten().any(text => text in ("exact", "consistent", "differs"))
  ruled(
    columns: columns,
    align: (x, y) => if x < found.stubs { left } else { right },
    inset: (x: gap, y: if compared { 1.9pt } else { 2.4pt }),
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
  block(breakable: size == none, width: 100%, above: 1.6em, {
    block(sticky: true, below: 0.6em, text(size: 9.5pt, weight: "bold", found.caption))
    set-in(if size == none { 7.4pt } else { size })
    block(above: 0.6em, text(size: 8pt)[#found.note #box(raw("tables/" + found.name + ".csv"))])
  })
})

#let show-figure(found) = block(breakable: false, above: 1.6em, {
  image(found.name + ".pdf", width: 100%)
  text(size: 9pt)[#found.caption #box(raw("figures/" + found.name + ".csv"))]
})

// Everything that a paper's rules made, starting with `first`. Claims have their own section,
// and the stacked copies of Crudu's tables repeat the separate ones.
#let exhibits(paper, first: ()) = {
  let leading = first.map(name => paper + "_" + name)
  for found in run.entries.sorted(key: found => int(found.name not in leading)) {
    let repeated = found.name.ends-with("_claims") or "_tables" in found.name
    if found.name.starts-with(paper) and not repeated {
      if "body" in found { show-table(found) } else { show-figure(found) }
    }
  }
}

#let claims(paper) = {
  let found = entry(paper + "_claims")
  block(breakable: false, above: 1.4em, {
    text(size: 9.5pt, weight: "bold", found.caption)
    v(-0.5em)
    text(size: 8.5pt, grid-of(found, (1fr, 1fr, auto, auto, auto, auto)))
  })
}
