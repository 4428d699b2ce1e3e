// `npm start` runs the demo; `npm start -- ARGS` is the CLI.
await import('./setup.mjs');
await import(process.argv.length > 2 ? '../dist/cli/main.js' : '../dist/demo/main.js');
