import { fileURLToPath } from 'node:url';
import { defineConfig, type TestProjectConfiguration } from 'vitest/config';
import { BaseSequencer, type ProjectConfig, type TestSpecification } from 'vitest/node';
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
const SLOW = /test\/system\/(docs\/examples|http\/bridges|operations\/commands|deployment\/init)\.test\.ts$/;

class SlowFirst extends BaseSequencer {
  override async sort(files: TestSpecification[]): Promise<TestSpecification[]> {
    const isSlow = (file: TestSpecification): number => Number(SLOW.test(file.moduleId));
    return (await super.sort(files)).sort((a, b) => isSlow(b) - isSlow(a));
  }
}

const tier = (name: string, test: Partial<ProjectConfig> = {}): TestProjectConfiguration => ({
  resolve: { alias },
  test: {
    name,
    include: [`test/${name}/**/*.test.ts`],
    testTimeout: 90_000,
    hookTimeout: 180_000,
    env: { PERDURE_LOG_LEVEL: 'error' },
    expect: { poll: { timeout: 45_000 } },
    ...test,
  },
});

export default defineConfig({
  test: {
    projects: [
      // Loading Temporal's SDK takes longer than most files' tests do. So in these two tiers one process runs many
      // files, and a test must undo what it changes in that process.
      tier('unit', { isolate: false }),
      tier('engine', {
        isolate: false,
        globalSetup: 'test/support/shared-server.ts',
        setupFiles: 'test/support/engine-setup.ts',
      }),
      tier('release'),
      tier('system'),
    ],
    // More than the cores, since many tests wait for timeouts and processes.
    maxWorkers: 4,
    sequence: { sequencer: SlowFirst },
  },
});
