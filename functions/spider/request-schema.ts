// The shape of a request in a spider's file: its URL template, method, headers, body and browser options.

import * as z from 'zod';
import { oneOrMany, pattern, text } from './field-schema.ts';
import { webUrl } from './identity.ts';
import { PLACEHOLDER } from './template.ts';

export const urlTemplate = z
  .string()
  .refine(
    (value) => /^\{(?!secret\.)/.test(value) || webUrl(value.replace(PLACEHOLDER, '1')),
    'not a URL that starts with http:// or https://',
  );

export const headersSchema = z.record(
  z.string().regex(/^[\w-]+$/, 'not the name of a header'),
  z.string().regex(/^[\t\x20-\x7e]*$/, 'a header holds printable ASCII on one line'),
);

const clicksSchema = z.strictObject({
  click: text.optional().describe('CSS for a "load more" or "next" button, which is clicked until it is gone'),
  max_clicks: z.int().min(0).optional().describe('Default 100'),
  delay: z.number().min(0).max(600).optional().describe('Seconds to wait after each click, at least'),
  wait_for: text.optional().describe('CSS to wait for after each click'),
  responses: pattern.optional().describe("Read the page's own responses whose URLs match, in place of its HTML"),
});
/** `isSurvey`: init wants whatever responses there are, though some requests fail. */
export type Clicks = z.infer<typeof clicksSchema> & { isSurvey?: boolean };

/** What a request has beside its `url`. */
export const requestShape = {
  method: z
    .string()
    .regex(
      /^(GET|POST|PUT|PATCH|DELETE|QUERY|get|post|put|patch|delete|query)$/,
      'write GET, POST, PUT, PATCH, DELETE or QUERY',
    )
    .optional()
    .describe('Default GET, or POST with a body'),
  headers: headersSchema.optional(),
  json: z.unknown().optional().describe('A JSON body'),
  form: z
    .record(text, oneOrMany(z.union([z.string(), z.number(), z.boolean()])))
    .optional()
    .describe("A form's fields"),
  body: z.string().optional().describe('A body as it is'),
};

export const browserShape = { browser: clicksSchema.optional().describe('Load it in Chromium') };

export type RequestTemplate = z.infer<z.ZodObject<typeof requestShape & typeof browserShape>> & { url?: string };
