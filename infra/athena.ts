import { Names, Stack } from 'aws-cdk-lib';
import { CfnDatabase, CfnTable } from 'aws-cdk-lib/aws-glue';
import type { IBucket } from 'aws-cdk-lib/aws-s3';
import type { Construct } from 'constructs';
import type { SpiderConfig } from '../functions/spider/schema.ts';

const PARTITIONS = ['project', 'spider', 'date'];
const BOOKKEEPING = {
  url: 'string',
  scraped_at: 'string',
  _key: 'string',
  _version: 'int',
  _run: 'int',
  _gone: 'boolean',
};

/** Column name to JSON key, for the fields that the configs show. Athena takes only lower case and `_`. */
function fieldColumns(spiders: SpiderConfig[]): Map<string, string> {
  const fields = spiders.flatMap(({ callbacks = {}, fields }) =>
    [fields, ...Object.values(callbacks).map(({ extract }) => extract)].flatMap((map) => Object.keys(map ?? {})),
  );
  const columns = fields.map((field): [string, string] => [
    field
      .toLowerCase()
      .replace(/[^a-z0-9]/g, '_')
      .replace(/^(project|spider|date)$/, '$1_field'),
    field.toLowerCase(),
  ]);
  return new Map(columns.filter(([column]) => !Object.hasOwn(BOOKKEEPING, column)));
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
  const table = (name: string, columns: Record<string, string>, serdeInfo: CfnTable.SerdeInfoProperty): CfnTable =>
    new CfnTable(scope, `Table-${name}`, {
      catalogId,
      databaseName: database.ref,
      tableInput: {
        name,
        tableType: 'EXTERNAL_TABLE',
        partitionKeys: PARTITIONS.map((key) => ({ name: key, type: 'string' })),
        // Projection needs no crawler, so a part can be queried as soon as it is written.
        parameters: {
          'projection.enabled': 'true',
          'projection.project.type': 'injected',
          'projection.spider.type': 'injected',
          'projection.date.type': 'date',
          'projection.date.format': 'yyyy-MM-dd',
          'projection.date.range': '2026-01-01,NOW',
          'storage.location.template': bucket.s3UrlForObject(
            `items/${PARTITIONS.map((key) => `${key}=\${${key}}/`).join('')}`,
          ),
        },
        storageDescriptor: {
          location: bucket.s3UrlForObject('items/'),
          inputFormat: 'org.apache.hadoop.mapred.TextInputFormat',
          outputFormat: 'org.apache.hadoop.hive.ql.io.HiveIgnoreKeyTextOutputFormat',
          columns: Object.entries(columns).map(([column, type]) => ({ name: column, type })),
          serdeInfo,
        },
      },
    });

  const fields = [...fieldColumns(spiders)];
  table(
    'items',
    { ...Object.fromEntries(fields.map(([column]) => [column, 'string'])), ...BOOKKEEPING },
    {
      serializationLibrary: 'org.openx.data.jsonserde.JsonSerDe',
      parameters: Object.fromEntries(
        fields.filter(([column, key]) => column !== key).map(([column, key]) => [`mapping.${column}`, key]),
      ),
    },
  );
  table('lines', { line: 'string' }, { serializationLibrary: 'org.apache.hadoop.hive.serde2.lazy.LazySimpleSerDe' });
  return databaseName;
}
