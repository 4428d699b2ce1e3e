// Jiji's items as the table raw.csv: long lets only, with numbers and 0/1 columns.
import { parsePrice } from 'windrow';
import { LOC_ALIASES, LOCALITY_ALIASES, RAW_COLUMNS, SALE_WORDS, SHORT_STAY_WORDS } from './tables.ts';

export { RAW_COLUMNS };

type Row = Record<string, unknown>;

const PROPERTY_COLUMNS = ['Condition', 'Furnishing', 'Property Size'];
const AMENITY_COLUMNS = RAW_COLUMNS.slice(RAW_COLUMNS.indexOf('Property Size') + 1, -1);

/** Whole words only: "indeed" is not "deed". */
function anyOf(words: string[]): RegExp {
  const patterns = words.map((word) => word.replaceAll('.', '\\.').replaceAll(' ', '\\s+'));
  return new RegExp(`(?<![\\p{L}\\p{N}])(?:${patterns.join('|')})(?![\\p{L}\\p{N}])`, 'iu');
}
const [SALE, SHORT_STAY] = [anyOf(SALE_WORDS), anyOf(SHORT_STAY_WORDS)];

const PYTHON_STRING = /'((?:[^'\\]|\\.)*)'|"((?:[^"\\]|\\.)*)"|\b(None|True|False|nan)\b/gs;

/** Rows from the Python tool hold a dict or a list as its `repr`. */
function fromPython(text: string): unknown {
  const json = text.replace(PYTHON_STRING, (_, single?: string, double?: string, word?: string) => {
    if (word) return /True|False/.test(word) ? word.toLowerCase() : 'null';
    const plain = (single ?? double ?? '').replace(/\\(x[\da-f]{2}|u[\da-f]{4}|.)/gs, (_all, code: string) =>
      code.length > 1 ? String.fromCharCode(Number.parseInt(code.slice(1), 16)) : code.replace(/[ntr]/, ' '),
    );
    return JSON.stringify(plain);
  });
  try {
    return JSON.parse(json);
  } catch {
    return undefined;
  }
}

function listOf(value: unknown): string[] {
  const list = typeof value === 'string' && value.trim().startsWith('[') ? fromPython(value) : value;
  return (Array.isArray(list) ? list : String(list ?? '').split(',')).map((entry) =>
    String(entry).trim().toLowerCase(),
  );
}

function firstNumber(value: unknown): number | null {
  const digits = /\d[\d,]*(\.\d+)?/.exec(String(value ?? ''))?.[0];
  return digits ? Number(digits.replaceAll(',', '')) : null;
}

const aliased = (aliases: Record<string, string>, name: string): string =>
  (Object.hasOwn(aliases, name) && aliases[name]) || name;

/** The clean row, or why there is none. */
export function clean(item: Row): Row | string {
  const [bedrooms, bathrooms] = [firstNumber(item.bedrooms), firstNumber(item.bathrooms)];
  if (bedrooms === null || bathrooms === null) return 'no bedrooms or bathrooms';
  const words = `${item.title ?? ''} | ${item.description ?? ''}`;
  if (SALE.test(words)) return 'for sale';
  if (SHORT_STAY.test(words)) return 'short stay';
  const price = parsePrice(item.price);
  if (price === null) return 'bad price';

  const parts = String(item.location ?? '').split(',');
  const locality = aliased(LOCALITY_ALIASES, parts[parts.length >= 3 ? 1 : 0]?.trim() ?? '');
  const properties = ((typeof item.properties === 'string' ? fromPython(item.properties) : item.properties) ??
    {}) as Row;
  const amenities = [...listOf(item.amenities), ...listOf(properties.Facilities)];
  return {
    url: item.url,
    fetch_date: item.fetch_date,
    house_type: item.house_type || 'Bedsitter',
    ...{ bathrooms, bedrooms, price, locality },
    ...Object.fromEntries(
      PROPERTY_COLUMNS.map((name) => [
        name,
        name === 'Property Size' ? firstNumber(properties[name]) : properties[name],
      ]),
    ),
    ...Object.fromEntries(AMENITY_COLUMNS.map((name) => [name, Number(amenities.includes(name.toLowerCase()))])),
    loc: aliased(LOC_ALIASES, locality),
  };
}

export async function cleanAll(items: AsyncIterable<Row>): Promise<{ rows: Row[]; dropped: Map<string, number> }> {
  const rows: Row[] = [];
  const dropped = new Map<string, number>();
  for await (const item of items) {
    const row = clean(item);
    if (typeof row === 'string') dropped.set(row, (dropped.get(row) ?? 0) + 1);
    else rows.push(row);
  }
  return { rows, dropped };
}
