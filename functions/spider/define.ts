// `defineSpider`, for spiders written in TypeScript, and how such a definition is split into config and code.

import type * as z from 'zod';
import { type Item, isRecord } from '../support/values.ts';
import type { CallbackFunction, FinishContext, Pipeline, SpiderCode } from './code.ts';
import type { Callback, PipelineStep, SpiderFile } from './schema.ts';

type CallbackOf<T> = Callback | CallbackFunction<T> | { list?: boolean; parse: CallbackFunction<T> };

export interface SpiderDefinition<In = Item, Out = In>
  extends Omit<SpiderFile, 'callbacks' | 'pipelines'>,
    Pick<SpiderCode, 'processors' | 'extractors' | 'middleware' | 'serializers' | 'exporters'> {
  item?: z.ZodObject;
  callbacks?: Record<string, CallbackOf<In>>;
  pipelines?: (PipelineStep | Pipeline<Out>)[];
  onFinish?(context: FinishContext<Out>): void | Promise<void>;
}

type KeysOf<R> = R extends readonly (infer Entry)[] ? keyof Entry : R extends object ? keyof R : never;
type Returned<C> = C extends { parse: infer F } ? Returned<F> : C extends (page: never) => infer R ? Awaited<R> : never;
type Undeclared<C, In> = Exclude<KeysOf<Returned<C>>, keyof In>;

/** TypeScript lets a function return more keys than its type names, so a misspelt optional field needs this. */
type OnlyDeclared<C, In> = {
  [K in keyof C]: [Undeclared<C[K], In>] extends [never] ? unknown : { undeclaredField: Undeclared<C[K], In> };
};

/** Types a spider by its `item` schema. Export the result as the file's default. */
export function defineSpider<
  S extends z.ZodObject = z.ZodObject<Record<string, z.ZodUnknown>>,
  C extends Record<string, CallbackOf<z.input<S>>> = Record<string, CallbackOf<z.input<S>>>,
>(
  definition: Omit<SpiderDefinition<z.input<S>, z.output<S>>, 'item' | 'callbacks'> & {
    item?: S;
    callbacks?: C & Record<string, CallbackOf<z.input<S>>> & NoInfer<OnlyDeclared<C, z.input<S>>>;
  },
): SpiderDefinition {
  return definition as SpiderDefinition;
}

/** Parts a definition into data, which is validated and stored like any JSON spider, and the code that it names. */
export function splitDefinition(definition: SpiderDefinition): { data: Item; code: SpiderCode } {
  const { item, processors, extractors, middleware, serializers, exporters, onFinish, ...rest } = definition;
  const functions: Record<string, CallbackFunction> = {};
  const steps: Record<string, Pipeline> = {};

  const callbacks = Object.entries(rest.callbacks ?? {}).map(([name, given]): [string, unknown] => {
    const callback = typeof given === 'function' ? { parse: given } : given;
    if (!isRecord(callback) || !('parse' in callback)) return [name, callback];
    const { parse, ...options } = callback;
    functions[name] = parse as CallbackFunction;
    return [name, { ...options, code: true }];
  });
  const pipelines = (rest.pipelines ?? []).map((step, index) => {
    if (!isRecord(step) || !('process' in step)) return step;
    const name = `${definition.name ?? 'base'}#${index}`;
    steps[name] = step as unknown as Pipeline;
    return { type: 'custom', name };
  });

  return {
    data: { ...rest, callbacks: Object.fromEntries(callbacks), pipelines },
    code: {
      item,
      processors,
      extractors,
      middleware,
      serializers,
      exporters,
      onFinish,
      callbacks: functions,
      pipelines: steps,
    },
  };
}

export const codeOfAll = (definitions: SpiderDefinition[]): SpiderCode =>
  definitions.map((definition) => splitDefinition(definition).code).reduce(mergeCode, {});

/** A spider and its base may have the same name, or none, and so their steps. Each later one gets another `+`. */
export const freeName = (name: string, taken: string[]): string =>
  taken.includes(name) ? freeName(`${name}+`, taken) : name;

/** The code of a spider on top of that of the spider which it extends. */
export function mergeCode(base: SpiderCode, code: SpiderCode): SpiderCode {
  const taken = Object.keys(base.pipelines ?? {});
  const steps = Object.entries(code.pipelines ?? {}).map(([name, step]) => [freeName(name, taken), step]);
  return {
    item: code.item ?? base.item,
    onFinish: code.onFinish ?? base.onFinish,
    middleware: [...(base.middleware ?? []), ...(code.middleware ?? [])],
    callbacks: { ...base.callbacks, ...code.callbacks },
    processors: { ...base.processors, ...code.processors },
    pipelines: { ...base.pipelines, ...Object.fromEntries(steps) },
    extractors: { ...base.extractors, ...code.extractors },
    serializers: { ...base.serializers, ...code.serializers },
    exporters: { ...base.exporters, ...code.exporters },
  };
}
