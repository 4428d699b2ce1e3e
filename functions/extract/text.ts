// Turns what a selector matched into a string: either the text that a reader sees, or its HTML.

import { render } from 'dom-serializer';
import { type AnyNode, isTag, isText } from 'domhandler';
import { findAll } from 'domutils';
import { squeeze } from '../support/values.ts';
import type { Match } from './css.ts';

export const UNSEEN = new Set(['script', 'style', 'noscript', 'template', 'svg']);
const BLOCKS = new Set(
  `address article aside blockquote br dd details div dl dt fieldset figcaption figure footer form h1 h2 h3 h4 h5 h6
   header hr li main nav ol option p pre section summary table td th tr ul`.split(/\s+/),
);

function addLines(lines: string[], node: AnyNode): void {
  if (isText(node)) lines[lines.length - 1] += node.data;
  if (!('children' in node)) return;
  const isBlock = isTag(node) && BLOCKS.has(node.name);
  if (isBlock) lines.push('');
  for (const child of node.children) if (!isTag(child) || !UNSEEN.has(child.name)) addLines(lines, child);
  if (isBlock) lines.push('');
}

/** What a reader sees, a line for each block. */
export function linesOf(top: AnyNode): string[] {
  const lines = [''];
  addLines(lines, top);
  return lines.map(squeeze).filter(Boolean);
}

export const textOf = (match: Match): string => (typeof match === 'string' ? squeeze(match) : linesOf(match).join(' '));

/** parsel's `get()`: text as it stands, and an element as HTML. */
export function sourceOf(match: Match): string {
  if (typeof match === 'string') return match;
  if (isText(match)) return match.data;
  const html = render(match, { encodeEntities: 'utf8' });
  // `render` gives SVG elements their mixed-case names in the tree itself, where later selectors would miss them.
  if (/<(svg|math)/.test(html))
    for (const element of findAll(() => true, [match])) element.name = element.name.toLowerCase();
  return html.replaceAll('&nbsp;', '\u00a0');
}
