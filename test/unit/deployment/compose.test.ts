import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { parse } from 'yaml';
import { COMMANDS } from '../../../src/apps/cli/command-table.ts';
import { NEWEST } from '../../../src/platform/embedded-server/release.ts';
import { serverArguments } from '../../../src/platform/embedded-server/settings.ts';
import { ROOT, read } from '../../system/docs/pages.ts';

const text = read('docker-compose.yml');
const { services, configs, volumes } = parse(text, { merge: true });
const all = Object.keys(services).map((name) => ({ name, ...services[name] }));
const PINNED = /:v?\d+\.\d+[\w.-]*$/;

describe('docker-compose.yml', () => {
  it.each(all)('pins $name, keeps it on loopback, and tells when it is ready', (service) => {
    if (!service.build) expect(service.image).toMatch(PINNED);
    for (const port of service.ports ?? []) expect(port).toMatch(/^127\.0\.0\.1:/);
    expect(Boolean(service.healthcheck?.test)).toBe(Boolean(service.restart));
    for (const [name, { condition }] of Object.entries<{ condition: string }>(service.depends_on ?? {})) {
      expect(condition).toBe(services[name].restart ? 'service_healthy' : 'service_completed_successfully');
    }
  });

  it('has no default for any secret', () => {
    const settings = all.flatMap(({ environment }) => Object.entries(environment));
    const secrets = settings.filter(([name]) => /PASSWORD|PWD|SECRET|API_KEY|PERDURE_STORE/.test(name));
    expect(secrets.length).toBeGreaterThan(5);
    for (const [name, value] of secrets) expect(value, name).toMatch(/\$\{\w+:\?/);
  });

  it('keeps data in named volumes, and lets workers scale', () => {
    for (const name of ['postgres', 'blobs']) expect(volumes).toHaveProperty(services[name].volumes[0].split(':')[0]);
    expect(services.worker.ports ?? services.worker.container_name).toBeUndefined();
  });

  it.each(all.filter(({ build }) => build))(
    'gives $name a command that exists',
    ({ command: [, name, file, ...rest] }) => {
      const flags = COMMANDS.find((command) => command.name === name).options.map(({ long }) => long);
      expect(flags).toEqual(expect.arrayContaining(rest.filter((word) => word.startsWith('--'))));
      expect(existsSync(join(ROOT, file))).toBe(true);
    },
  );

  it('has the version, search attributes and settings of the embedded server', () => {
    const embedded = serverArguments({ serverVersion: '1.32.0', durable: true }, { grpc: 1 }, 2);
    const after = (flag: string) =>
      embedded.filter((_word, at) => embedded[at - 1] === flag).map((word) => word.split('='));
    for (const name of ['temporal', 'temporal-schema']) expect(services[name].image.split(':')[1]).toBe(NEWEST.server);
    for (const [name, type] of after('--search-attribute')) expect(text).toContain(`--name ${name} --type ${type}`);
    // Those under `system` are defaults, or serve only a server that has just started.
    const keys = after('--dynamic-config-value').flatMap(([key]) => (key.startsWith('system.') ? [] : key));
    expect(Object.keys(parse(configs.temporal.content)).sort()).toEqual(keys.sort());
  });
});

it.each(['Dockerfile', 'template/Dockerfile'])('%s is pinned, on glibc, not root, and leaves .env out', (file) => {
  expect(read(file).match(/^FROM .*/gm)).toEqual([expect.stringMatching(/ node:\d+\.\d+\.\d+-bookworm-slim$/)]);
  expect(read(file).match(/^USER .*/gm)).toEqual(['USER node']);
  expect(read('.dockerignore').split('\n')).toContain('**/.env');
});
