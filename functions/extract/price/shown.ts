// The text of a price element, as a reader takes it.
import { type AnyNode, isTag, isText } from 'domhandler';
import { prevElementSibling, textContent } from 'domutils';
import { squeeze } from '../../support/values.ts';

const UNSEEN = new Set(['script', 'style', 'template', 'svg']);
const STARTS_LINE = new Set(['br', 'p', 'div', 'li', 'td', 'dd']);

const NAMED_FORMER =
  /line-through|(^|\s|[_-])(?<!(with|has|no)-)((old|was|compare)[-_]*price|price[-_]*(old|was|compare))/i;

const isStruck = (node: AnyNode): boolean =>
  isTag(node) &&
  (/^(s|del|strike)$/.test(node.name) || NAMED_FORMER.test(`${node.attribs.style} ${node.attribs.class}`));

/** A screen reader's text after a struck-out price says that price again. */
function repeatsStruck(node: AnyNode): boolean {
  const before =
    isTag(node) && /screen-reader|sr-only|visually-?hidden/.test(node.attribs.class ?? '') && prevElementSibling(node);
  const digitsOf = (one: AnyNode): string => textContent(one).replace(/\D/g, '');
  return Boolean(before && isStruck(before) && digitsOf(node) === digitsOf(before));
}

interface Piece {
  text: string;
  isRaised: boolean;
}

function isRead(node: AnyNode, keepsStruck: boolean): boolean {
  if (isTag(node) && UNSEEN.has(node.name)) return false;
  return keepsStruck || !(isStruck(node) || repeatsStruck(node));
}

function piecesOf(top: AnyNode, keepsStruck: boolean): Piece[] {
  const pieces: Piece[] = [];
  const walk = (node: AnyNode, isRaised: boolean): void => {
    if (isText(node)) pieces.push({ text: node.data, isRaised });
    if (!('children' in node)) return;
    const name = isTag(node) ? node.name : '';
    if (STARTS_LINE.has(name)) pieces.push({ text: '\n', isRaised });
    for (const child of node.children) if (isRead(child, keepsStruck)) walk(child, isRaised || name === 'sup');
  };
  walk(top, false);
  return pieces;
}

/** What belongs between the text so far and the next element's, where both are digits. */
function joint(before: string, { text, isRaised }: Piece): string {
  if (!/^\s*\d/.test(text)) return '';
  const [, amount, gap] = /(\d[\d.,]*\d|\d)(\s*)$/.exec(before.slice(-40)) ?? [];
  if (amount === undefined) return '';
  const isWhole = !/[.,]\d{1,2}$/.test(amount);
  const isCents = /^\s*\d\d\s*(\p{Sc}\s*)?$/u.test(text) && (isRaised || !gap?.includes('\n'));
  if (isWhole && isCents) return amount.includes('.') ? ',' : '.';
  // Some shops put each digit in its own element, so a lone digit is joined on. A raised digit is a footnote.
  return /^\d$/.test(text) && !isRaised ? '' : ' ';
}

/** Raised cents get a decimal mark, other numbers are kept apart, and a struck-out price gives way to any other. */
export function priceText(element: AnyNode): string {
  const current = piecesOf(element, false);
  const pieces = current.some(({ text }) => /\d/.test(text)) ? current : piecesOf(element, true);
  let text = '';
  for (const piece of pieces) {
    const between = joint(text, piece);
    text =
      between === '.' || between === ','
        ? text.trimEnd() + between + piece.text.trimStart()
        : text + between + piece.text;
  }
  return squeeze(text);
}
