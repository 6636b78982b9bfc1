#import "results.typ": *
#import "exhibits.typ": *
#import "designs.typ" as design

#let title = "Moment estimators in small samples: a replication of three papers"
#set document(title: title, author: "The momentlab developers", date: none)
#set page(paper: "a4", margin: (x: 2cm, top: 2cm, bottom: 2.2cm), numbering: "1")
#set text(size: 10.5pt, lang: "en", region: "gb")
#set par(justify: true)
#set heading(numbering: "1.1")
#show heading: set block(above: 1.5em, below: 0.8em)
#show raw: set text(size: 0.95em)

#text(size: 16pt, weight: "bold", title)

The momentlab developers · version #run.version

#if not run.default {
  block(fill: differs-colour, inset: 7pt, width: 100%)[
    *This run changes the default seeds, replications or designs.* Its numbers and judgements are
    its own, but the words around them describe the default run.
  ]
}

#include "summary.typ"
#include "program.typ"
#include "differences.typ"
#include "blocks.typ"
#include "method.typ"
#include "audit.typ"
#include "seeds.typ"
#include "additions.typ"

#pagebreak()
#counter(heading).update(0)
#set heading(numbering: "A.1", supplement: "Appendix")
#text(size: 16pt, weight: "bold")[Appendix]
#metadata(none) <appendix>
#outline(title: none, target: selector(heading).after(<appendix>))

#include "misprints.typ"

= Tables and figures

Where a paper prints a number, it stands #text(fill: printed-colour, style: "italic")[in blue italics]
under ours. A number that differs is #highlight(fill: differs-colour)[shaded and marked †]. Each
exhibit names its file under `results/`, which has the unrounded numbers and their Monte Carlo
standard errors.

== Crudu (2009)
#design.crudu2009
#exhibits("crudu2009", skip: ("_ends", "_causes", "_controls", "_gmm", "_companion"))
#pagebreak(weak: true)
#design.companions
#abreast("_companion")
#pagebreak(weak: true)
== Crudu (2010)
#design.crudu2010
#exhibits("crudu2010", skip: ("_ends",))
== Ghysels, Khalaf and Vodounou (1994)
#design.gkv1994
#exhibits("gkv1994")
== Prokhorov (2010)
#design.prokhorov2010
#exhibits("prokhorov2010", first: ("example3", "figure1"))
