// How an element looks to a reader, as far as its tag, classes and inline style tell.
import type { Element } from 'domhandler';
import { parentOf } from '../tree.ts';

const HIDING_STYLE = /display\s*:\s*none|visibility\s*:\s*hidden/i;
const HIDING_CLASS = /(^|\s)((is|u|js|ng|aok)-)?(hidden|hide|d-none|invisible)(\s|$)/;
/** As in "hidden md:block" and "d-none d-md-flex". */
const SHOWN_WHEN_WIDE = /\b(md|lg|xl|sm):(block|flex|inline|grid)|\bd-(sm|md|lg|xl)-(block|flex|inline)/;

function hidesItself({ attribs, name }: Element): boolean {
  const { hidden, style = '', class: classes = '' } = attribs;
  if (hidden !== undefined || name === 'template' || HIDING_STYLE.test(style)) return true;
  return HIDING_CLASS.test(classes) && !SHOWN_WHEN_WIDE.test(classes);
}

/** An ancestor that hides the page's heading too does not count: the page's script will show it. */
export function isHidden(element: Element, holdsHeading: (element: Element) => boolean): boolean {
  for (let up: Element | undefined = element; up && !holdsHeading(up); up = parentOf(up))
    if (hidesItself(up)) return true;
  return false;
}

const FONT_SIZE = /font(?:-size)?\s*:[^;\d]*(?:\d00\s+)?([\d.]+)(px|pt|r?em|%)/i;
const IN_PIXELS: Record<string, number> = { px: 1, pt: 4 / 3, em: 16, rem: 16, '%': 0.16 };
/** At the end of a class, as in "price--large" and "text-sm", but not in "col-sm-4" or "btn-lg". */
const LARGE = /(^|[\s_-])(?<!btn-|col-|[mp][trblxy]?-)(x*large|lg|\d?xl|big|huge|h[1-3]|fs-[1-3]|display-\d)(\s|$)/i;
const SMALL =
  /(^|[\s_-])(?<!btn-|col-|[mp][trblxy]?-)(x*small|sm|xs|tiny|mini|muted|secondary|note|hint|caption)(\s|$)/i;

/** Undefined if the element says nothing of its size. */
function ownSize({ name, attribs: { style = '', class: classes = '' } }: Element): number | undefined {
  const [, size, unit = ''] = FONT_SIZE.exec(style) ?? [];
  if (size) return Math.min(1.5, Math.max(0.6, Math.sqrt((Number(size) * (IN_PIXELS[unit.toLowerCase()] ?? 1)) / 16)));
  if (name === 'small' || SMALL.test(classes)) return 0.7;
  return /^(h[1-3]|big)$/.test(name) || LARGE.test(classes) ? 1.25 : undefined;
}

/** Above 1 for large or bold text, and below for small print. `near` is an element and its nearest ancestors. */
export function prominenceOf(near: Element[]): number {
  const size = near.map(ownSize).find((one) => one !== undefined) ?? 1;
  return size * (near.some(({ name }) => /^(strong|b|ins)$/.test(name)) ? 1.05 : 1);
}
