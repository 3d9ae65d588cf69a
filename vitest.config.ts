import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';
import { BaseSequencer, type TestSpecification } from 'vitest/node';

const source = (path: string): string => fileURLToPath(new URL(`src/${path}`, import.meta.url));

// With no earlier run to go by, Vitest begins with the largest files. These are small and slow, and would run last, alone.
const SLOW = /test\/(docs\/examples|operations\/commands|deployment\/init)\.test\.ts$/;

class SlowFirst extends BaseSequencer {
  override async sort(files: TestSpecification[]): Promise<TestSpecification[]> {
    const isSlow = (file: TestSpecification): number => Number(SLOW.test(file.moduleId));
    return (await super.sort(files)).sort((a, b) => isSlow(b) - isSlow(a));
  }
}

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
    sequence: { sequencer: SlowFirst },
    env: { PERDURE_LOG_LEVEL: 'error' },
    expect: { poll: { timeout: 45_000 } },
  },
});
