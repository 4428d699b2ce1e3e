// The shape of a field in a spider's file: where its value comes from, its processors and its type.

import * as z from 'zod';
import { messageOf } from '../support/errors.ts';
import { languageTag } from '../support/language.ts';
import { parseExpression } from './expression/expression.ts';
import { regex } from './regex.ts';

export const oneOrMany = <T extends z.ZodType>(schema: T): z.ZodUnion<[T, z.ZodArray<T>]> =>
  z.union([schema, z.array(schema)]);

export const text = z.string().min(1);

export const pattern = z.string().superRefine((value, context) => {
  try {
    regex(value);
  } catch (error) {
    context.addIssue({ code: 'custom', message: `bad regular expression: ${messageOf(error).split(': ').at(-1)}` });
  }
});

export const expression = text.superRefine((value, context) => {
  try {
    parseExpression(value);
  } catch (error) {
    context.addIssue({ code: 'custom', message: messageOf(error) });
  }
});

const language = text.refine(languageTag, 'this is no known language; write a code such as fr or pt-BR');

const range = z.enum(['min', 'max']).optional().describe('Which end of a range to take. Default: min');

const processorSchema = z.discriminatedUnion('type', [
  z.strictObject({ type: z.literal('strip') }),
  z.strictObject({ type: z.literal('lowercase') }),
  z.strictObject({ type: z.literal('replace'), old: text, new: z.string() }),
  z.strictObject({ type: z.literal('regex'), pattern, group: z.union([z.int().min(0), text]).optional() }),
  z.strictObject({ type: z.literal('cast'), to: z.enum(['int', 'float', 'bool', 'str']) }),
  z.strictObject({ type: z.literal('join'), separator: z.string().optional() }),
  z.strictObject({ type: z.literal('default'), default: z.unknown().optional(), value: z.unknown().optional() }),
  z.strictObject({
    type: z.literal('parse_datetime'),
    format: text.optional(),
    languages: z.array(language).optional().describe("Such as fr or pt-BR. The default is the page's lang"),
    day_first: z.boolean().optional().describe('Read 03/04/2026 as 3 April'),
  }),
  z.strictObject({
    type: z.literal('price'),
    per: z
      .enum(['hour', 'day', 'week', 'month', 'year'])
      .optional()
      .describe('Convert a rent or a wage to this period'),
    period_field: text.optional().describe('An earlier field that names the period, where the price does not'),
    minor_unit: z.int().min(0).max(8).optional().describe('For an amount in cents: 2'),
    days_per_week: z.number().min(1).max(7).optional().describe('For a rate by the day: 7 for a rent, 5 for a wage'),
    range,
  }),
  z.strictObject({ type: z.literal('number'), range }),
  z.strictObject({ type: z.literal('availability') }),
  z.strictObject({
    type: z.literal('area'),
    unit: z.enum(['sqm', 'sqft', 'sqyd', 'acre', 'hectare']).optional().describe('Convert to this unit. Default: sqm'),
    range,
  }),
  z.strictObject({ type: z.literal('custom'), name: text.describe("A key of a TypeScript spider's processors") }),
]);
export type Processor = z.infer<typeof processorSchema>;

export const VALUE_TYPES = ['string', 'number', 'integer', 'boolean', 'list', 'object'] as const;

export const fieldName = text.refine(
  (name) => !name.startsWith('_') && name !== 'scraped_at',
  'this name is kept for bookkeeping, like every name that starts with "_"',
);

export const declarationSchema = z.strictObject({
  type: z.enum(VALUE_TYPES).optional(),
  required: z.boolean().optional().describe('Drop the item when this is empty'),
  default: z.unknown().optional().describe('Stands in for an empty value'),
});

const source = (description: string): z.ZodOptional<z.ZodUnion<[z.ZodString, z.ZodArray<z.ZodString>]>> =>
  oneOrMany(text).optional().describe(`${description}. In a list, the first that matches wins`);

export const sourcesSchema = z.strictObject({
  css: source('A selector, with ::text or ::attr(name)'),
  xpath: source('An XPath 1.0 expression'),
  jsonld: source('A path into JSON-LD, such as Product.offers.price'),
  microdata: source('A path into microdata, such as Product.offers.price'),
  opengraph: source('The property or name of a meta tag, such as og:title'),
  json: source(
    'A path into a JSON response or row. With css or xpath: into that script, or to the HTML that they select in',
  ),
  app: source('A path into all the data that the page embeds, such as ..price'),
  header: source('A header of the response, such as X-Total-Count'),
  cookie: source('A cookie that the site has set'),
  article: source('What parse_article finds: title, content, author or published_date'),
  product: source('What parse_product finds, such as price'),
  property: source('What parse_property finds, such as bedrooms'),
  from: source('A path into an earlier or carried field, ignoring case'),
  compute: expression.optional().describe('An expression of earlier or carried fields, such as "price / area"'),
});

const flatSchema = z.strictObject({
  ...sourcesSchema.shape,
  ...declarationSchema.shape,
  type: z.enum([...VALUE_TYPES, 'nested_list', 'pairs']).optional(),
  get_all: z.boolean().optional().describe('Every match, as a list'),
  to_text: z.boolean().optional().describe("An element's text, with white space folded"),
  to_markdown: z.boolean().optional(),
  absolute: z.boolean().optional().describe("Resolve the value against the page's URL"),
  download: z.boolean().optional().describe('Store the files at its URLs, and hold their paths'),
  processors: z.array(processorSchema).optional(),
  selector: text.optional().describe('The rows of a nested_list or of pairs: CSS or XPath'),
});

export interface Field extends z.infer<typeof flatSchema> {
  extract?: Fields;
  key?: Field;
  value?: Field;
  fallback?: Field[];
}

const innerField = z.lazy(() => fieldSchema);

export const fieldSchema: z.ZodType<Field> = flatSchema
  .extend({
    extract: z.record(text, innerField).optional().describe('The fields of each row of a nested_list'),
    key: innerField.optional().describe('The label in each row of pairs'),
    value: innerField.optional().describe('The value in each row of pairs'),
    fallback: z.array(innerField).optional().describe('Fields to try, in order, when this one is empty'),
  })
  .meta({ id: 'field' });

export const fieldsSchema = z.record(fieldName, fieldSchema);
export type Fields = Record<string, Field>;
