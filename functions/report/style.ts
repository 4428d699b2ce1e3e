export const STYLE = `
:root { color-scheme: light dark; --ink: #1c2430; --quiet: #5a6675; --paper: #fff; --panel: #f3f5f8; --rule: #dfe4eb;
  --link: #1f62ad; --new: #17794d; --changed: #9a5f00; --gone: #b3363c }
@media (prefers-color-scheme: dark) { :root { --ink: #e5e9ef; --quiet: #9ba7b6; --paper: #12161c; --panel: #1c222b;
  --rule: #2d3642; --link: #7db4f0; --new: #55c793; --changed: #e6b050; --gone: #ef858a } }
* { box-sizing: border-box } [hidden] { display: none }
body { font: 15px/1.45 system-ui, sans-serif; color: var(--ink); background: var(--paper); max-width: 70rem;
  margin: 1.5rem auto 3rem; padding: 0 1rem; overflow-wrap: anywhere; font-variant-numeric: tabular-nums }
h1 { margin: 0; font-size: 1.7rem } h2 { font-size: 1.2rem; margin: 2rem 0 .6rem } h3 { font-size: 1rem; margin: 1.4rem 0 .4rem }
p { margin: .3rem 0 } a { color: var(--link); text-decoration: none } a:hover { text-decoration: underline }
.quiet, th, small { color: var(--quiet) } small { display: block; font-size: .8rem }
.new { --own: var(--new) } .changed { --own: var(--changed) } .gone, .low { --own: var(--gone) }
.low, .tag { color: var(--own); font-weight: 600 } .tag { font-size: .8rem }
.alert { border-left: 4px solid var(--gone); background: var(--panel); padding: .6rem .9rem; margin-top: 1rem }
.tiles { display: grid; grid-template-columns: repeat(auto-fit, minmax(6.5rem, 1fr)); gap: .6rem; margin-top: 1rem }
.tiles div, .card, .panel { background: var(--panel); border-radius: 8px; padding: .6rem .8rem }
.tiles div { font-size: .85rem; color: var(--quiet) } .tiles b { display: block; font-size: 1.35rem; color: var(--own, var(--ink)) }
.cards { display: grid; grid-template-columns: repeat(auto-fill, minmax(min(19rem, 100%), 1fr)); gap: .6rem }
.card, .listing { display: flex; gap: .7rem; align-items: flex-start } .card a { display: block }
img { flex: none; width: 5.5rem; height: 4.1rem; object-fit: cover; border-radius: 6px } .listing img { width: 4rem; height: 3rem }
.panels { columns: 2 24rem; column-gap: .6rem } .panel { break-inside: avoid; margin-bottom: .6rem } .panel h3 { margin-top: .2rem }
.scroll { overflow-x: auto } table { border-collapse: collapse; width: 100% }
th, td { text-align: left; vertical-align: top; padding: .4rem .7rem .4rem 0; border-bottom: 1px solid var(--rule); font-size: .9rem }
th { font-weight: 600; white-space: nowrap } td { min-width: 5rem }
.bars th, .bars td { border: 0; padding: .1rem .5rem .1rem 0; font-size: .85rem; font-weight: 400; min-width: 0 } .bars th { width: 1% }
.days td { width: 30% } .bars td > * { display: flex; align-items: center; gap: .4rem; color: inherit; white-space: nowrap }
.bars span { min-width: 1.6rem; text-align: right } .bars .track { flex: 1; min-width: 0 }
.track i { display: block; height: .65rem; border-radius: 2px; background: var(--own, var(--link)) }
svg { width: 100%; display: block } svg text { font-size: 12px; fill: var(--quiet) } .area { fill: var(--panel) }
.line, .axis { fill: none; stroke: var(--link); stroke-width: 2; vector-effect: non-scaling-stroke } .axis { stroke: var(--rule) }
.plot { display: grid; grid-template-columns: auto 1fr; gap: .2rem .5rem; font-size: .8rem; color: var(--quiet) }
.plot svg { height: 8rem; border: solid var(--rule); border-width: 0 0 1px 1px }
.scale, .span { display: flex; justify-content: space-between; white-space: nowrap } .scale { flex-direction: column; text-align: right }
form { display: flex; flex-wrap: wrap; gap: .5rem; margin-bottom: .5rem } form > * { flex: 1 1 8.5rem; min-width: 0 } form > :first-child { flex: 3 1 15rem }
input, select, #more { font: inherit; font-size: 1rem; color: inherit; background: var(--panel); border: 1px solid var(--rule); border-radius: 6px; padding: .45rem .6rem }
#more { margin-top: .6rem; cursor: pointer } #rows small { white-space: nowrap } #rows .listing small { white-space: normal }
th button { font: inherit; color: inherit; background: none; border: 0; padding: 0; cursor: pointer } th button::first-letter { text-transform: uppercase }
[aria-sort=ascending]::after { content: ' ↑' } [aria-sort=descending]::after { content: ' ↓' }
@media (max-width: 44rem) {
  #heads, #rows tr { display: flex; flex-wrap: wrap; gap: .1rem .9rem; border-bottom: 1px solid var(--rule); padding: .5rem 0 }
  #heads th, #rows td { border: 0; padding: 0; min-width: 0 } #heads button { padding: .3rem 0 } #rows td:first-child { width: 100% }
  #rows td:not(:first-child, :has(b), :empty)::before { content: attr(data-name) ' '; color: var(--quiet) }
}`;
