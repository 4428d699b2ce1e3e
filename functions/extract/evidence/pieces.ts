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

/** An element's text as it is written, with a space round each inner element but a raised one, as in `m<sup>2</sup>`. */
function writtenText(element: Element): string {
  let text = '';
  for (const child of element.children) {
    if (isText(child)) text += child.data;
    else if (isTag(child) && child.name === 'sup') text += writtenText(child);
    else if (isTag(child) && !NEVER_READ.has(child.name)) text += ` ${spacedText(child)} `;
  }
  return text;
}

/** Text that stands directly in an element, or is raised and so takes no space before it. */
const isLoose = (node: AnyNode): boolean => (isTag(node) ? node.name === 'sup' : isText(node) && /\S/.test(node.data));

/** Most elements only hold others, whose texts need not be squeezed again. */
function innerText(element: Element): string {
  const { children } = element;
  if (children.length === 1) return spacedText(children[0] as AnyNode);
  if (children.some(isLoose)) return squeeze(writtenText(element));
  let text = '';
  for (const child of children) {
    const inner = isTag(child) ? spacedText(child) : '';
    if (inner) text = text ? `${text} ${inner}` : inner;
  }
  return text;
}

/** With one space between elements, which a style sheet would have put there, and none at either end. */
export function spacedText(node: AnyNode): string {
  if (isText(node)) return squeeze(node.data);
  if (!isTag(node) || NEVER_READ.has(node.name)) return '';
  const notes = notesOf(node);
  notes.plain ??= innerText(node);
  return notes.plain;
}

/** All of its text is in one inner element, which is then the smallest to hold it. */
function onlyWraps(element: Element): boolean {
  const { length } = spacedText(element);
  for (const child of element.children) if (isTag(child) && spacedText(child).length === length) return true;
  return false;
}

const isBreak = (node: AnyNode): boolean => isTag(node) && node.name === 'br';

export function piecesOf(page: Page, only?: Set<Element>): Piece[] {
  const own = page.view(ownElements);
  const heading = page.view(headingOf);
  return piecesAmong(own, Math.max(0, heading ? own.indexOf(heading) : 0), only);
}

/** `origin` is the index of the element from which nearness is measured. */
export function piecesAmong(own: Element[], origin: number, only?: Set<Element>): Piece[] {
  const pieces: Piece[] = [];
  for (let index = 0; index < own.length; index++) {
    const element = own[index] as Element;
    const size = lastOf(element) - firstOf(element);
    if (size === 0 || size > 200 || (only && !only.has(element))) continue;
    const isLine = element.children.some(isBreak);
    if (size > 25 && !isLine) continue;
    const text = spacedText(element);
    if (text && onlyWraps(element)) continue;
    const distance = Math.abs(index - origin) * (index < origin ? 1.5 : 1);
    const nearness = 0.55 + 0.45 / (1 + distance / 100);
    if (text && text.length <= MAX_PIECE) pieces.push({ element, text, nearness, isLine: false });
    if (!isLine) continue;
    const lines = linesOf(element);
    for (const line of lines.length > 1 ? lines : [])
      if (line.length <= MAX_PIECE) pieces.push({ element, text: line, nearness, isLine });
  }
  return pieces;
}

/** The nearest short text on one side of an element. */
function textBeside(element: Element, side: 'prev' | 'next'): string {
  for (const up of nearest(element, 3)) {
    for (let other = up[side]; other; other = other[side]) {
      const text = isTag(other) && lastOf(other) - firstOf(other) > 25 ? '…' : spacedText(other);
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
