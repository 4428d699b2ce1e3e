// A column of Athena's for each field that the deployed spiders store.
import { hash } from 'node:crypto';
import type { SpiderConfig } from '../functions/spider/schema.ts';
import { storedFields } from '../functions/spider/stored-fields.ts';
import { unusedName } from '../functions/support/values.ts';

const PARTITIONS = ['project', 'spider', 'date'];

/** Athena takes only lower case, digits and `_`. A name in another script is known by its hash. */
function columnFor(field: string): string {
  const plain = field.toLowerCase().replace(/[^a-z0-9]/g, '_');
  if (!/[a-z]/.test(plain) && /\p{L}/u.test(field)) return `field_${hash('sha256', field).slice(0, 6)}`;
  return PARTITIONS.includes(plain) ? `${plain}_field` : plain.slice(0, 240);
}

/** From column to field. Of fields that would share a column, the one that is spelt like it keeps it. */
export function fieldColumns(spiders: SpiderConfig[], reserved: string[]): Map<string, string> {
  const fields = [...new Set(spiders.flatMap(storedFields))].filter((field) => !reserved.includes(field));
  const exact = fields.filter((field) => columnFor(field) === field);
  const columns = new Map<string, string>();
  const isTaken = (name: string): boolean => columns.has(name) || exact.includes(name) || reserved.includes(name);
  for (const field of fields) columns.set(exact.includes(field) ? field : unusedName(columnFor(field), isTaken), field);
  return columns;
}
