// The short texts of a page's own content, and what stands beside each.
import { type AnyNode, type Element, isTag, isText } from 'domhandler';
import { squeeze } from '../../support/values.ts';
import type { Page } from '../page.ts';
import { linesOf } from '../text.ts';
import { firstOf, lastOf, nearest, notesOf } from '../tree.ts';
import { headingOf, NEVER_READ, ownElements } from './shown.ts';

/** A short text and the smallest element that holds all of it. */
export interface Piece {
  element: Element;
  text: string;
  /** 1 beside the heading, and less far from it. */
  nearness: number;
  /** It is one of the element's lines, between two `br`. */
  isLine?: boolean;
}

const MAX_PIECE = 160;

/** With a space between elements, which a style sheet would have put there. */
export function spacedText(node: AnyNode): string {
  if (isText(node)) return node.data.trim() ? node.data : ' ';
  if (!isTag(node)) return '';
  const notes = notesOf(node);
  if (notes.spaced === undefined) {
    let inner = '';
    if (!NEVER_READ.test(node.name)) for (const child of node.children) inner += spacedText(child);
    notes.spaced = node.name === 'sup' || NEVER_READ.test(node.name) ? inner : ` ${squeeze(inner)} `;
  }
  return notes.spaced;
}

export function piecesOf(page: Page, only?: Set<Element>): Piece[] {
  const own = page.view(ownElements);
  const heading = page.view(headingOf);
  return piecesAmong(own, Math.max(0, heading ? own.indexOf(heading) : 0), only);
}

/** `origin` is the index of the element from which nearness is measured. */
export function piecesAmong(own: Element[], origin: number, only?: Set<Element>): Piece[] {
  const pieces: Piece[] = [];
  for (const [index, element] of own.entries()) {
    const size = lastOf(element) - firstOf(element);
    if (size === 0 || size > 200 || (only && !only.has(element))) continue;
    const isLine = element.children.some((child) => isTag(child) && child.name === 'br');
    if (size > 25 && !isLine) continue;
    const text = squeeze(spacedText(element));
    const parts = text ? element.children.filter((child) => spacedText(child).trim()) : [];
    if (parts.length === 1 && isTag(parts[0] as AnyNode)) continue;
    const distance = Math.abs(index - origin) * (index < origin ? 1.5 : 1);
    const nearness = 0.55 + 0.45 / (1 + distance / 100);
    const lines = isLine ? linesOf(element) : [];
    if (text && text.length <= MAX_PIECE) pieces.push({ element, text, nearness, isLine: false });
    for (const line of lines.length > 1 ? lines : [])
      if (line.length <= MAX_PIECE) pieces.push({ element, text: line, nearness, isLine });
  }
  return pieces;
}

/** The nearest short text on one side of an element. */
function textBeside(element: Element, side: 'prev' | 'next'): string {
  for (const up of nearest(element, 3)) {
    for (let other = up[side]; other; other = other[side]) {
      const text = isTag(other) && lastOf(other) - firstOf(other) > 25 ? '…' : squeeze(spacedText(other));
      if (/[^\s:]/.test(text)) return text.length <= 50 ? text : '';
    }
  }
  return '';
}

/** The short text before an element, which may be its label: a `dt`, a cell, a sibling. */
export function textBefore(element: Element): string {
  const notes = notesOf(element);
  notes.before ??= textBeside(element, 'prev');
  return notes.before;
}

export const textAfter = (element: Element): string => textBeside(element, 'next');
