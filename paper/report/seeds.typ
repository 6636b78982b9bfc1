#import "results.typ": *
#import "exhibits.typ": grid-of

= On other seeds <seeds>

#let wrapped(name, columns) = block(breakable: false, above: 1.3em, {
  let found = entry(name)
  block(below: 0.6em, text(size: 9.5pt, weight: "bold", found.caption))
  text(size: 8.5pt, grid-of(found, columns))
  block(above: 0.6em, text(size: 8pt, found.note))
})

#if run.other_seeds == none [
  No independent replication is recorded for these results, so a judgement that rests on a few close
  cases may change with the seed. `make other-seeds` finds out.
] else [
  We repeated every experiment #run.other_seeds times, each on new seeds. That takes as many times as
  long as the default run, which therefore only reads the outcome from `paper/other-seeds.csv`, after
  checking that the first run recorded there is its own. `make other-seeds` computes it again. The match
  to Crudu's printed digits needs the author's samples, so it must fail on any others, and it does.

  #wrapped("other_seeds_findings", (1fr, auto, auto, auto, auto, auto))

  A judgement counts cases on either side of a threshold, so one case can change it. Those below do
  change, and are marked _unsettled_ wherever they appear.

  #wrapped("other_seeds_claims", (1.3fr, 1fr, auto, 0.7fr))
]
