// A FeatureCollection (RFC 7946), with a point for each listing that has coordinates.

import { pointOf } from '../../spider/roles.ts';
import type { Point } from '../../support/geo.ts';
import { escapeUnits, type Item, plural } from '../../support/values.ts';
import type { Format } from './format.ts';

/** JSON leaves a symbol out. */
const POINT = Symbol('point');
type Placed = Item & { [POINT]?: Point };

/** The point comes from the stored line, since the feed may leave its fields out or rename them. */
export const withPoint = (item: Item, line: Item): Placed => ({ ...item, [POINT]: pointOf(line) });

export const geojson: Format = {
  escape: escapeUnits,
  create() {
    let unplaced = 0;
    return {
      start: () => '{"type":"FeatureCollection","features":[',
      item(properties: Placed, { count }) {
        const point = properties[POINT];
        if (!point) unplaced++;
        const geometry = point ? { type: 'Point', coordinates: [point.longitude, point.latitude] } : null;
        return `${count > 0 ? ',' : ''}\n${JSON.stringify({ type: 'Feature', geometry, properties })}`;
      },
      finish({ warn }) {
        if (unplaced > 0) warn(`A map will not show ${plural(unplaced, 'listing')} with no latitude and longitude.`);
        return '\n]}\n';
      },
    };
  },
};
