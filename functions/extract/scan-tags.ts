// What the scanner knows of each tag name. It learns the rules of nesting by asking the reference parser.
import { type Element, isTag } from 'domhandler';
import { parseTree } from './tree.ts';

export interface Tag {
  id: number;
  name: string;
  type: string;
  isVoid: boolean;
  isRaw: boolean;
  /** Whether it enters SVG or MathML, or goes back to HTML inside them. Undefined for all others. */
  isForeign: boolean | undefined;
  /** By another tag's id: whether this one's start ends that one. */
  closes: (boolean | undefined)[];
}

const MAX_TAGS = 2000;
const tags = new Map<number, Tag>();

/** V8 keeps one copy of a string that has been a key, and then compares it by address. */
export const interned = (text: string): string => Object.keys({ [text]: 0 })[0] as string;

function learn(name: string): Tag | undefined {
  const element = parseTree(`<${name}><b>`).nodes[1] as Element;
  const isRaw = /^(script|style|title|textarea|xmp)$/.test(name);
  // htmlparser2 takes a few more names, such as "tmp", for raw text.
  if (!isRaw && element.children[0] && !isTag(element.children[0])) return undefined;
  const isForeign =
    /^(svg|math)$/.test(name) ||
    (/^(mi|mo|mn|ms|mtext|annotation-xml|foreignobject|desc|title)$/.test(name) ? false : undefined);
  return {
    id: tags.size,
    name: interned(name),
    type: element.type,
    isVoid: element.children.length === 0,
    isRaw,
    isForeign,
    closes: [],
  };
}

const lower = (code: number): number => ((code - 65) >>> 0 < 26 ? code | 32 : code);

/** The tag whose name is in these bytes, found without making a string. Undefined if it is too odd to keep. */
export function tagAt(bytes: Buffer, from: number, to: number): Tag | undefined {
  let hash = 0;
  for (let at = from; at < to; at++) hash = (Math.imul(hash, 131) + lower(bytes[at] as number)) & 0x3fffffff;
  const known = tags.get(hash);
  if (known) {
    for (let at = from; at < to; at++)
      if (known.name.charCodeAt(at - from) !== lower(bytes[at] as number)) return undefined;
    return known.name.length === to - from ? known : undefined;
  }
  const name = bytes.toString('latin1', from, Math.min(to, from + 101)).toLowerCase();
  const tag = tags.size < MAX_TAGS && /^[a-z][!-.0-=?-~]{0,99}$/.test(name) ? learn(name) : undefined;
  if (tag) tags.set(hash, tag);
  return tag;
}

export function closes(tag: Tag, open: Tag): boolean {
  tag.closes[open.id] ??= parseTree(`<${open.name}/><${tag.name}>`).root.children.length > 1 && !open.isForeign;
  return tag.closes[open.id] as boolean;
}
