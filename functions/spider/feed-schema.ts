// The shape of an entry in a spider's `feeds`: where an export goes, its format, and which items it takes.

import * as z from 'zod';
import { expression, oneOrMany, text } from './field-schema.ts';

export const CHANGES = ['new', 'changed', 'unlisted', 'gone'] as const;
export type ChangeKind = (typeof CHANGES)[number];
export const SERIALIZERS = ['json', 'string', 'number', 'date', 'uppercase', 'lowercase'] as const;

/** One export. The flags of `windrow export` have the same names. */
export const feedSchema = z.strictObject({
  path: text.describe(
    "A file under the spider's exports folder, s3://bucket/key or postgres://…. It may hold {date}, {run}, {batch}, {page} or {FIELD}",
  ),
  format: text.optional(),
  fields: z
    .union([z.array(text), z.record(text, text)])
    .optional()
    .describe('Fields in order, or a map from field to heading'),
  flatten: z.boolean().optional().describe('Spread every object into columns, such as specs.Bedrooms'),
  serializers: z
    .record(text, text)
    .optional()
    .describe(`By field: ${SERIALIZERS.join(', ')}, or a template with {}`),
  timestamps: z.boolean().optional().describe('In Parquet and Excel, write times and days as such, and not as text'),
  empty: z.enum(['keep', 'omit', 'fill']).optional().describe('What JSON and XML do with empty fields'),
  encoding: text.optional(),
  indent: z.int().min(0).max(10).optional(),
  delimiter: text.optional(),
  header: z.boolean().optional(),
  bom: z.boolean().optional(),
  join: z.string().optional().describe('Joins a list in a cell; without it a list is JSON'),
  xml_root: text.optional(),
  xml_item: text.optional(),
  json_key: text.optional(),
  where: oneOrMany(text).optional().describe('Conditions such as "price<5000"'),
  if: expression.optional().describe('An expression such as "price / area < 20"'),
  since: text.optional(),
  until: text.optional(),
  only: oneOrMany(z.enum(CHANGES)).optional().describe('What the last run found'),
  previous: z.boolean().optional().describe('With only: the earlier values of the fields that changed'),
  lifecycle: z.boolean().optional().describe('Every listing, gone ones too, with its status and dates'),
  history: z.boolean().optional().describe('A row for each version of each listing'),
  as_of: text.optional().describe('The listings that were listed at this date or time, as they were then'),
  limit: z.int().min(0).optional(),
  batch_size: z.int().min(1).optional(),
});
export type Feed = z.infer<typeof feedSchema>;
