// Runs each item through the spider's `pipelines`, which may drop it, rename its fields or change its values.

import { PageError } from '../support/errors.ts';
import { type Item, isRecord, own, toList } from '../support/values.ts';
import { Dropped, type Pipeline, type SpiderContext } from './code.ts';
import { freeName } from './define.ts';
import { parseFilter } from './filter.ts';
import type { PipelineStep } from './schema.ts';
import type { Spider } from './spider.ts';

/** `used` has the names of the custom steps before this one. */
function build(step: PipelineStep, spider: Spider, used: string[]): Pipeline {
  switch (step.type) {
    case 'drop': {
      const { test } = parseFilter({ where: step.when, if: step.if }, spider.settings);
      const dropped = new Dropped(step.reason ?? [...toList(step.when), ...toList(step.if)].join(' and '));
      return { process: (item, { url }) => (test({ url, ...item }) ? dropped : item) };
    }
    case 'rename':
      return {
        process: (item) =>
          Object.fromEntries(Object.entries(item).map(([name, value]) => [own(step.fields, name) ?? name, value])),
      };
    case 'map': {
      const map = (value: unknown): unknown => {
        if (Array.isArray(value)) return value.map(map);
        return Object.hasOwn(step.values, String(value)) ? step.values[String(value)] : value;
      };
      return {
        process: (item) => (Object.hasOwn(item, step.field) ? { ...item, [step.field]: map(item[step.field]) } : item),
      };
    }
    case 'custom': {
      const name = freeName(step.name, used);
      used.push(name);
      const pipeline = own(spider.code.pipelines, name) ?? own(spider.code.pipelines, step.name);
      if (!pipeline) throw new PageError(`the spider's code has no pipeline ${step.name}`);
      return pipeline;
    }
  }
}

const drop = (reason: string): Dropped => new Dropped(reason);

/** A spider's pipelines for the life of one worker. They open when the first item arrives. */
export class Pipelines {
  #spider: Spider;
  #context: SpiderContext;
  #opening: Promise<void> | undefined;
  #opened: Pipeline[] = [];

  constructor(spider: Spider, context: SpiderContext) {
    this.#spider = spider;
    this.#context = context;
  }

  async #open(): Promise<void> {
    const used: string[] = [];
    for (const step of this.#spider.config.pipelines ?? []) {
      const pipeline = build(step, this.#spider, used);
      await pipeline.open?.(this.#context);
      this.#opened.push(pipeline);
    }
  }

  async process(first: Item, url: string): Promise<Item | Dropped> {
    this.#opening ??= this.#open();
    await this.#opening;
    let item: Item | Dropped = first;
    for (const pipeline of this.#opened) {
      item = await pipeline.process(item as Item, { ...this.#context, url, drop });
      if (item instanceof Dropped) break;
      if (!isRecord(item)) throw new PageError('a pipeline returned neither an item nor drop()');
    }
    return item;
  }

  async close(): Promise<void> {
    for (const pipeline of this.#opened.splice(0)) await pipeline.close?.(this.#context);
  }
}
