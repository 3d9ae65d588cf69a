import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';

const source = (path: string): string => fileURLToPath(new URL(`src/${path}`, import.meta.url));

export default defineConfig({
  resolve: {
    alias: [
      { find: /^perdure$/, replacement: source('index.ts') },
      { find: /^perdure\/(\w+)$/, replacement: source('$1/index.ts') },
    ],
  },
  test: {
    include: ['test/**/*.test.ts'],
    testTimeout: 90_000,
    hookTimeout: 180_000,
    // More than the cores, since many tests wait for timeouts and processes.
    maxWorkers: 4,
    env: { PERDURE_LOG_LEVEL: 'error' },
    expect: { poll: { timeout: 45_000 } },
  },
});
