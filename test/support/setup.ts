import { afterAll, afterEach } from 'vitest';
import './offline.ts';
import { removeScratch } from './files.ts';
import { closeServers } from './site.ts';
import { refuseTrespasses } from './trespasses.ts';

afterEach(refuseTrespasses);

afterAll(() => {
  closeServers();
  try {
    refuseTrespasses();
  } finally {
    removeScratch();
  }
});
