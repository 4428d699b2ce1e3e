// The floor: undici fetches the listings, and nothing reads them. Arguments: the site, and how many.
import { request } from 'undici';

const [site, count] = process.argv.slice(2);
let next = 0;
const fetchSome = async () => {
  while (next < count) await (await request(`${site}/ad/${++next}`)).body.arrayBuffer();
};
await Promise.all(Array.from({ length: 32 }, fetchSome));
