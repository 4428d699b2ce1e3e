// What a spider's config and its past say about comparing two items.
import type { Known } from '../ledger/report.ts';
import type { Run } from '../ledger/run.ts';
import { type Definitions, editionOf, isEditedSince, onCard } from '../spider/definitions.ts';
import { defaultOf } from '../spider/items.ts';
import type { Spider } from '../spider/spider.ts';
import { storedName } from '../spider/stored-fields.ts';

/** Fields go by the names that they are stored under. */
export interface Rules {
  /** Kept but not compared. */
  ignored: string[];
  /** The fields that most listings have, and those that most are known to lack. */
  usual: ReadonlySet<string>;
  rare: ReadonlySet<string>;
  /** What the config puts in place of a value that is missing. */
  defaults: ReadonlyMap<string, unknown>;
  definitions: Definitions;
  edition: number;
  /** With no code of its own, a spider gives each of its fields every time, if only as null. */
  hasFixedFields: boolean;
}

export function rulesOf(spider: Spider, run?: Pick<Run, 'definitions'> & { known: Partial<Known> }): Rules {
  const { config } = spider;
  const stored = (names: string[] = []): Set<string> => new Set(names.map((name) => storedName(config, name)));
  const maps = [...Object.values(config.callbacks ?? {}).map(({ extract }) => extract), config.fields];
  const defaults = maps
    .flatMap((fields) => Object.entries(fields ?? {}))
    .map(([name, field]) => [storedName(config, name), defaultOf(field)] as const);
  return {
    ignored: spider.ignored,
    usual: stored(run?.known.usualFields),
    rare: stored(run?.known.rareFields),
    defaults: new Map(defaults.filter(([, value]) => value !== undefined)),
    definitions: run?.definitions ?? {},
    edition: editionOf(run?.definitions),
    hasFixedFields: !config.modules && !config.codeMarks,
  };
}

/** Whether a field was added, removed, renamed or redefined after this edition, on the page or on the card. */
export const isEdited = ({ definitions }: Rules, name: string, edition = 0): boolean =>
  isEditedSince(definitions, name, edition) || isEditedSince(definitions, onCard(name), edition);
