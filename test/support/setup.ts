import { afterAll } from 'vitest';
import './offline.ts';
import { removeScratch } from './files.ts';
import { closeServers } from './site.ts';

afterAll(() => {
  closeServers();
  removeScratch();
});
