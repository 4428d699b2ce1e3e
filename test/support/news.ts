// A stored job with a webhook, for stating what its user hears.
import { homes, stored } from './daily.ts';
import { service } from './notifiers.ts';

const idOf = ({ id, title }) => id ?? title;

function brief(item) {
  const changes = Object.entries(item.previous ?? {}).map(([name, old]) => ` ${name}: ${old} > ${item[name]}`);
  return `${item.back ? 'back' : item.change} ${idOf(item)}${changes.join('')}`;
}

/** `told()` gives what the notifier heard since the last call, as in "changed 3 price: 100 > 90". */
export async function watched(spiderOf, { filter, site, ...more } = {}) {
  const hook = await service('webhook');
  const job = await stored(spiderOf, { ...more, notify: [{ ...hook.notifier, ...filter }] }, site ?? (await homes()));
  const told = () =>
    hook.got
      .splice(0)
      .flatMap(({ items }) => items.map(brief))
      .sort();
  const problems = () => hook.got.flatMap((notice) => notice.problems);
  /** What was heard on each of so many days. */
  const toldOver = async (days) => {
    const heard = [];
    while (heard.length < days) heard.push(await job.job.day().then(told));
    return heard;
  };
  return { ...job, hook, told, toldOver, problems };
}

export const onPaths = (pattern, answer) => (path) =>
  pattern.test(path) ? (typeof answer === 'function' ? answer(path) : answer) : undefined;

export const idIn = (path) => Number(/\d+(?=\?|$)/.exec(path)?.[0]);

/** Edits a callback's fields, and leaves those that other tests share alone. */
export function editFields(job, callback, edit) {
  const { extract } = job.spider.callbacks[callback];
  job.spider.callbacks[callback] = { ...job.spider.callbacks[callback], extract: edit({ ...extract }) };
}
