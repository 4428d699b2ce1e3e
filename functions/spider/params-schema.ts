// The shape of `params`, which turn one start into many searches: lists, ranges, map grids and files of values.

import * as z from 'zod';
import { text } from './field-schema.ts';

const day = z.iso.date('write a number, or a date such as "2026-01-31"');

const rangeSchema = z.strictObject({
  from: z.union([z.number(), day]),
  to: z.union([z.number(), day]).describe('Included'),
  step: z.number().positive().optional().describe('Default 1. Between dates it counts days'),
  format: text.optional().describe('For dates, with %Y, %y, %m and %d. Default %Y-%m-%d'),
});
export type Range = z.infer<typeof rangeSchema>;

const latitude = z.number().min(-90).max(90);
const longitude = z.number().min(-180).max(180);

const gridSchema = z.strictObject({
  south: latitude,
  west: longitude,
  north: latitude,
  east: longitude,
  km: z.number().positive().describe('The longest side of a cell'),
});
export type Grid = z.infer<typeof gridSchema>;

const fileSchema = z.strictObject({
  file: text.describe("CSV, JSON, JSONL, or text with one value on each line, from the spider's folder"),
  column: text.optional().describe('Take only this column of each row'),
});

/** Loading a spider reads its `rows`. A stored config keeps only the first, and the `id` under which all are stored. */
export type ParamRows = z.infer<typeof fileSchema> & { rows?: unknown[]; count?: number; id?: string };

export type Param = unknown[] | Range | Grid | ParamRows;
export type Params = Record<string, Param>;

export const KEPT_NAMES = ['page', 'offset', 'cursor', 'min', 'max', 'secret', 'login', 'settings'];

export const paramsSchema: z.ZodType<Params> = z.record(
  z
    .string()
    .regex(/^\p{L}[\p{L}\p{N}_]*$/u, 'use letters, digits and "_"')
    .refine((name) => !KEPT_NAMES.includes(name), `these names have a meaning already: ${KEPT_NAMES.join(', ')}`),
  z.union([z.array(z.unknown()).min(1, 'give at least one value'), rangeSchema, gridSchema, fileSchema]),
);
