// `npm start`: serves the demo site, and crawls it with the real command. `npm run demo-site` only serves it.
import { join } from 'node:path';
import { start } from '../cli/program.ts';
import { PACKAGE_ROOT, shown } from '../functions/config/files.ts';
import { codeOf, messageOf } from '../functions/support/errors.ts';
import { serveDemo } from './site.ts';

// A fixed port keeps the listings' URLs the same, so a second run finds them already scraped.
const PORT = 8765;

const site = await serveDemo({ listings: 60, priceClass: 'price' }, PORT).catch((error: unknown) => {
  if (codeOf(error) !== 'EADDRINUSE') throw error;
  console.error(
    `The demo needs port ${PORT}, which is taken. If "npm run demo-site" has it, run: npm start -- crawl demo/demo.json`,
  );
  return process.exit(1);
});

if (process.argv.includes('--serve'))
  console.error(`The demo site is at http://127.0.0.1:${PORT}/rent. Ctrl+C stops it.`);
else {
  const words = ['crawl', shown(join(PACKAGE_ROOT, 'demo', 'demo.json')), '-o', join('data', 'demo.csv')];
  console.error(`Crawling a made-up property site on 127.0.0.1:${PORT} with: windrow ${words.join(' ')}`);
  await start(words).catch((error: unknown) => {
    console.error(messageOf(error));
    process.exitCode = 1;
  });
  console.error('Next: npm start -- show demo');
  site.server.close();
}
