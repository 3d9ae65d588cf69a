import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';
import { BaseSequencer, type TestSpecification } from 'vitest/node';
import manifest from './package.json' with { type: 'json' };

/** Tests import the package by its name, and get the source behind each entry point. */
const alias = Object.entries(manifest.exports).flatMap(([path, entry]) =>
  typeof entry === 'string'
    ? []
    : {
        find: new RegExp(`^perdure${path.slice(1)}$`),
        replacement: fileURLToPath(new URL(entry.default.replace(/dist(.*)\.js/, 'src$1.ts'), import.meta.url)),
      },
);

// With no earlier run to go by, Vitest begins with the largest files. These are small and slow, and would run last, alone.
const SLOW = /test\/system\/(docs\/examples|operations\/commands|deployment\/init)\.test\.ts$/;

class SlowFirst extends BaseSequencer {
  override async sort(files: TestSpecification[]): Promise<TestSpecification[]> {
    const isSlow = (file: TestSpecification): number => Number(SLOW.test(file.moduleId));
    return (await super.sort(files)).sort((a, b) => isSlow(b) - isSlow(a));
  }
}

export default defineConfig({
  resolve: {
    alias,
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
