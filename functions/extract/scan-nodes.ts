// The scanner's nodes. They have the fields of domhandler's own, so every library that reads those reads these.
import type { ChildNode, ParentNode } from 'domhandler';
import { decodeHTML, decodeHTMLAttribute } from 'entities/decode';
import type { Tag } from './scan-tags.ts';

const ATTRIBUTE =
  /([^ \t\n\f\r/>][^ \t\n\f\r/>=]*)(?:[ \t\n\f\r]*=[ \t\n\f\r]*(?:"([^"]*)"|'([^']*)'|([^ \t\n\f\r>]*)))?/g;
export type Place = 'id' | 'class' | 'any';

const NO_CHILDREN: ChildNode[] = [];

// Neither class extends the other: a shared constructor would be several times slower.
export class ScannedText {
  type = 'text';
  parent: ParentNode | null = null;
  prev: ChildNode | null = null;
  next: ChildNode | null = null;
  startIndex = 0;
  endIndex = null;
  decoded: string | undefined;
  #bytes: Buffer;
  #from: number;
  #to: number;
  #isRaw: boolean;

  constructor(bytes: Buffer, from: number, to: number, isRaw: boolean) {
    this.#bytes = bytes;
    this.#from = from;
    this.#to = to;
    this.#isRaw = isRaw;
  }

  get data(): string {
    if (this.decoded !== undefined) return this.decoded;
    const source = this.#bytes.toString('utf8', this.#from, this.#to);
    this.decoded = this.#isRaw ? source : decodeHTML(source);
    return this.decoded;
  }
}

export class ScannedElement {
  type = '';
  name = '';
  parent: ParentNode | null = null;
  prev: ChildNode | null = null;
  next: ChildNode | null = null;
  startIndex = 0;
  endIndex = 0;
  children = NO_CHILDREN;
  tag: Tag;
  /** The bytes of its attributes, and within them those of its class and id. */
  from = 0;
  to = 0;
  keysFrom = 0;
  keysTo = 0;
  hasId = false;
  #bytes: Buffer;
  #attribs: Record<string, string> | undefined;

  constructor(bytes: Buffer, from: number, tag: Tag) {
    this.#bytes = bytes;
    this.tag = tag;
    this.type = tag.type;
    this.name = tag.name;
    this.from = this.to = from;
  }

  get attribs(): Record<string, string> {
    if (this.#attribs) return this.#attribs;
    const attribs: Record<string, string> = {};
    const source = this.#bytes.toString('utf8', this.from, this.to);
    for (let match = ATTRIBUTE.exec(source); match; match = ATTRIBUTE.exec(source)) {
      const name = (match[1] ?? '').toLowerCase();
      if (!Object.hasOwn(attribs, name)) attribs[name] = decodeHTMLAttribute(match[2] ?? match[3] ?? match[4] ?? '');
    }
    this.#attribs = attribs;
    return attribs;
  }

  /** False if an ASCII word is surely not in its attributes, or in its class and id. An entity could spell anything. */
  mayHold(word: string, attribute: Place): boolean {
    if (attribute === 'id' && !this.hasId) return false;
    const inKeys = attribute !== 'any';
    const bytes = this.#bytes;
    const first = word.charCodeAt(0);
    for (let at = inKeys ? this.keysFrom : this.from, end = inKeys ? this.keysTo : this.to; at < end; at++) {
      const code = bytes[at];
      if (code === 0x26) return true;
      if (code !== first) continue;
      let length = 1;
      while (length < word.length && bytes[at + length] === word.charCodeAt(length)) length++;
      if (length === word.length) return true;
    }
    return false;
  }
}
