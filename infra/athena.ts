// Declares the Glue tables by which Athena can query the items and the runs' logs in the bucket.

import { Names, Stack } from 'aws-cdk-lib';
import { CfnDatabase, CfnTable } from 'aws-cdk-lib/aws-glue';
import type { IBucket } from 'aws-cdk-lib/aws-s3';
import type { Construct } from 'constructs';
import type { SpiderConfig } from '../functions/spider/schema.ts';
import { own } from '../functions/support/values.ts';
import { fieldColumns } from './columns.ts';

const BOOKKEEPING = {
  url: 'string',
  scraped_at: 'string',
  _key: 'string',
  _version: 'int',
  _run: 'int',
  _row: 'int',
  _gone: 'boolean',
  _into: 'string',
};

/** What each run writes beside its items. Each table's name is also its folder's. */
export const RUN_TABLES = {
  runs: {
    run: 'int',
    run_id: 'string',
    started_at: 'string',
    finished_at: 'string',
    complete: 'boolean',
    new_count: 'int',
    changed_count: 'int',
    unlisted_count: 'int',
    gone_count: 'int',
  },
  changes: { run: 'int', change: 'string', _key: 'string', _version: 'int', _row: 'int' },
  statuses: { run: 'int', _key: 'string', listing_status: 'string', since: 'string', last_seen: 'string' },
  sightings: { walk: 'int', seen_at: 'string', keys: 'array<string>' },
};

const JSON_SERDE = 'org.openx.data.jsonserde.JsonSerDe';
const BY_DATE = {
  'projection.date.type': 'date',
  'projection.date.format': 'yyyy-MM-dd',
  'projection.date.range': '2026-01-01,NOW',
};

/** The field's own name, as its column's comment. Glue takes one line of 255 characters, with no half emoji. */
function fieldComment({ parameters }: CfnTable.SerdeInfoProperty, column: string): string | undefined {
  const name = own(parameters as Record<string, string> | undefined, `mapping.${column}`);
  return name?.slice(0, 200).replace(/[\p{Cc}\p{Cs}]/gu, ' ');
}

/** `items` has a column for each field of the deployed spiders. `lines` has each row as text, for any spider. */
export function addAthenaTables(scope: Construct, bucket: IBucket, spiders: SpiderConfig[]): string {
  const catalogId = Stack.of(scope).account;
  const databaseName = Names.uniqueResourceName(scope, {
    maxLength: 60,
    separator: '_',
    allowedSpecialCharacters: '_',
  }).toLowerCase();
  const database = new CfnDatabase(scope, 'Database', { catalogId, databaseInput: { name: databaseName } });
  const table = (
    name: string,
    area: string,
    columns: Record<string, string>,
    serdeInfo: CfnTable.SerdeInfoProperty,
  ): void => {
    const partitions = ['project', 'spider', ...(area === 'items' ? ['date'] : [])];
    new CfnTable(scope, `Table-${name}`, {
      catalogId,
      databaseName: database.ref,
      tableInput: {
        name,
        tableType: 'EXTERNAL_TABLE',
        partitionKeys: partitions.map((key) => ({ name: key, type: 'string' })),
        // Projection needs no crawler, so a part can be queried as soon as it is written.
        parameters: {
          'projection.enabled': 'true',
          'projection.project.type': 'injected',
          'projection.spider.type': 'injected',
          ...(area === 'items' ? BY_DATE : {}),
          'storage.location.template': bucket.s3UrlForObject(
            `${area}/${partitions.map((key) => `${key}=\${${key}}/`).join('')}`,
          ),
        },
        storageDescriptor: {
          location: bucket.s3UrlForObject(`${area}/`),
          inputFormat: 'org.apache.hadoop.mapred.TextInputFormat',
          outputFormat: 'org.apache.hadoop.hive.ql.io.HiveIgnoreKeyTextOutputFormat',
          columns: Object.entries(columns).map(([column, type]) => ({
            name: column,
            type,
            comment: fieldComment(serdeInfo, column),
          })),
          serdeInfo,
        },
      },
    });
  };

  const fields = [...fieldColumns(spiders, Object.keys(BOOKKEEPING))];
  table(
    'items',
    'items',
    { ...Object.fromEntries(fields.map(([column]) => [column, 'string'])), ...BOOKKEEPING },
    {
      serializationLibrary: JSON_SERDE,
      parameters: {
        // Otherwise a row with both `URL` and `url`, at any depth, fails the whole query.
        'case.insensitive': 'false',
        ...Object.fromEntries(
          fields.filter(([column, key]) => column !== key).map(([column, key]) => [`mapping.${column}`, key]),
        ),
      },
    },
  );
  table(
    'lines',
    'items',
    { line: 'string' },
    { serializationLibrary: 'org.apache.hadoop.hive.serde2.lazy.LazySimpleSerDe' },
  );
  for (const [name, columns] of Object.entries(RUN_TABLES))
    table(name, name, columns, { serializationLibrary: JSON_SERDE });
  return databaseName;
}
