// The values of `params`, each made from its index, so that no list of combinations has to exist.
import { DAY_MS } from '../support/times.ts';
import type { Item } from '../support/values.ts';
import type { Grid, Param, ParamRows, Params, Range } from './params-schema.ts';

export interface Axis<T = unknown> {
  size: number;
  at(index: number): T;
}

const KM_IN_A_DEGREE = 111.32;

export const isFile = (param: Param): param is ParamRows => 'file' in param;

/** 0.1 + 0.2 would be sent as 0.30000000000000004. */
const tidy = (number: number, places = 9): number => Number(number.toFixed(places));

const numberOrDays = (end: number | string): number => (typeof end === 'number' ? end : Date.parse(end) / DAY_MS);

function rangeAxis({ from, to, step = 1, format = '%Y-%m-%d' }: Range): Axis {
  const first = numberOrDays(from);
  const last = numberOrDays(to);
  const asDay = (days: number): string => {
    const [Y = '', m = '', d = ''] = new Date(days * DAY_MS).toISOString().split(/[-T]/);
    const parts: Record<string, string> = { Y, m, d, y: Y.slice(2), '-m': String(Number(m)), '-d': String(Number(d)) };
    return format.replace(/%(-?\w)/g, (code, name: string) => parts[name] ?? code);
  };
  return {
    size: Math.max(0, Math.floor(tidy((last - first) / step)) + 1),
    at: (index) => (typeof from === 'number' ? tidy(first + index * step) : asDay(first + index * step)),
  };
}

function gridAxis({ south, west, north, east, km }: Grid): Axis {
  const height = north - south;
  const width = east - west + (east < west ? 360 : 0);
  // A degree of longitude is longest nearest the equator.
  const widest = south * north <= 0 ? 0 : Math.min(Math.abs(south), Math.abs(north));
  const heightKm = height * KM_IN_A_DEGREE;
  const widthKm = width * KM_IN_A_DEGREE * Math.cos((widest * Math.PI) / 180);
  const rows = Math.max(0, Math.ceil(heightKm / km));
  const columns = Math.ceil(widthKm / km);
  const latitudeAt = (row: number): number => tidy(south + (height * row) / rows, 6);
  const longitudeAt = (column: number): number => {
    const degrees = west + (width * column) / columns;
    return tidy(degrees > 180 ? degrees - 360 : degrees, 6);
  };
  return {
    size: rows * columns,
    at(index) {
      const row = Math.floor(index / columns);
      const column = index % columns;
      return {
        south: latitudeAt(row),
        west: longitudeAt(column),
        north: latitudeAt(row + 1),
        east: longitudeAt(column + 1),
        lat: latitudeAt(row + 0.5),
        lon: longitudeAt(column + 0.5),
        radius_km: Math.ceil(500 * Math.hypot(heightKm / rows, widthKm / columns)) / 1000,
      };
    },
  };
}

export function axisOf(param: Param): Axis {
  if (Array.isArray(param)) return { size: param.length, at: (index) => param[index] };
  if (isFile(param)) return { size: param.count ?? param.rows?.length ?? 0, at: (index) => param.rows?.[index] };
  return 'km' in param ? gridAxis(param) : rangeAxis(param);
}

/** The last name changes fastest. No params make one combination, which is undefined. */
export function combinationsOf(params: Params): Axis<Item | undefined> {
  const axes = Object.entries(params).map(([name, param]) => [name, axisOf(param)] as const);
  return {
    size: axes.reduce((product, [, { size }]) => product * size, 1),
    at(index) {
      let rest = index;
      const entries = axes.toReversed().map(([name, axis]) => {
        const value = axis.at(rest % axis.size);
        rest = Math.floor(rest / axis.size);
        return [name, value];
      });
      return axes.length > 0 ? Object.fromEntries(entries.reverse()) : undefined;
    },
  };
}

/** For messages: `town=osu, beds=2`. */
export const describeParams = (params: Item = {}): string =>
  Object.entries(params)
    .map(([name, value]) => `${name}=${typeof value === 'string' ? value : JSON.stringify(value)}`)
    .join(', ');
