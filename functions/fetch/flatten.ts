// A page's HTML with what a reader also sees in it: its shadow roots, and the frames of its own site.
import type { Frame } from 'playwright-core';
import { webUrl } from '../spider/identity.ts';
import type { Spider } from '../spider/spider.ts';

/**
 * It runs in the page, on a copy, and gives nothing where there is nothing to add. A shadow root's content goes first
 * in its host, and a frame's into an `<iframe-content>` after the frame. `isInner` gives the body alone, with whole links.
 */
const FLATTEN = `({ frames, contents, isInner }) => {
  const inert = document.implementation.createHTMLDocument('');
  const inside = (root) => [...root.querySelectorAll('*')];
  const fill = (source, copy) => {
    const copies = inside(copy);
    for (const [index, element] of inside(source).entries()) {
      const twin = copies[index];
      for (const name of isInner ? ['href', 'src'] : [])
        if (element.hasAttribute(name) && typeof element[name] === 'string') twin.setAttribute(name, element[name]);
      if (frames.includes(element))
        twin.after(Object.assign(inert.createElement('iframe-content'), { innerHTML: contents[frames.indexOf(element)] }));
      if (element.assignedNodes?.().length > 0) twin.replaceChildren();
      if (!element.shadowRoot) continue;
      const holder = inert.createElement('div');
      holder.append(...[...element.shadowRoot.childNodes].map((node) => inert.importNode(node, true)));
      twin.prepend(...fill(element.shadowRoot, holder).childNodes);
    }
    return copy;
  };
  const top = isInner ? document.body : document.documentElement;
  if (!top || (!isInner && frames.length === 0 && !inside(top).some((element) => element.shadowRoot))) return '';
  const copy = fill(top, inert.importNode(top, true));
  return isInner ? copy.innerHTML : '<!DOCTYPE html>' + copy.outerHTML;
}`;

const MAX_FRAMES = 20;

async function flattened(frame: Frame, spider: Spider, isInner: boolean): Promise<string> {
  const isOwn = (child: Frame): boolean => {
    const url = webUrl(child.url());
    return url ? spider.isOnSite(url) : child.url().startsWith('about:');
  };
  const frames: unknown[] = [];
  const contents: string[] = [];
  for (const child of frame.childFrames().filter(isOwn).slice(0, MAX_FRAMES)) {
    // A frame may go away at any moment.
    const content = await flattened(child, spider, true).catch(() => '');
    const element = content.trim() && (await child.frameElement().catch(() => undefined));
    if (!element) continue;
    frames.push(element);
    contents.push(content);
  }
  const flatten = await frame.evaluateHandle<{ run(given: unknown): string }>(`({ run: ${FLATTEN} })`);
  return flatten.evaluate(({ run }, given) => run(given), { frames, contents, isInner });
}

export async function htmlOf(frame: Frame, spider: Spider): Promise<string> {
  return (await flattened(frame, spider, false)) || frame.content();
}
