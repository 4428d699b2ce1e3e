// The distance between two places, from their latitudes and longitudes.

export interface Point {
  latitude: number;
  longitude: number;
}

const EARTH_RADIUS_M = 6_371_009;
const RADIAN = Math.PI / 180;

/** Along the surface, by the haversine formula. */
export function metresBetween(from: Point, to: Point): number {
  const northward = Math.sin(((to.latitude - from.latitude) * RADIAN) / 2);
  const eastward = Math.sin(((to.longitude - from.longitude) * RADIAN) / 2);
  const squared = northward ** 2 + Math.cos(from.latitude * RADIAN) * Math.cos(to.latitude * RADIAN) * eastward ** 2;
  return 2 * EARTH_RADIUS_M * Math.asin(Math.min(1, Math.sqrt(squared)));
}
