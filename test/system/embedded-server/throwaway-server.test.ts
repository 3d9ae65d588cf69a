import { existsSync } from 'node:fs';
import { dirname } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { chooseBinary } from '../../../src/platform/embedded-server/binary.ts';
import { launchServer } from '../../../src/platform/embedded-server/launch.ts';
import { freePort } from '../../../src/platform/embedded-server/ports.ts';
import { startThrowawayServer } from '../../../src/platform/embedded-server/throwaway-server.ts';
import { temporaryFolder } from '../../support/temporary-folder.ts';
import { descendantsOf, expectToEnd, PATIENTLY, startHolder } from './processes.ts';
import { startRun, statusOfRun, withClient } from './runs.ts';

test('keeps its runs through a restart, and leaves nothing when stopped', async () => {
  const server = await startThrowawayServer({ ui: true });
  onTestFinished(server.stop);
  await startRun(server.address, 'kept');
  const before = descendantsOf(process.pid);

  await server.restart();
  await expectToEnd(before);
  expect(await statusOfRun(server.address, 'kept')).toBe('RUNNING');
  expect((await fetch(`${server.uiUrl}/`)).status).toBe(200);
  expect(existsSync(server.databaseFile)).toBe(true);

  const after = descendantsOf(process.pid);
  await server.stop();
  await expectToEnd(after);
  expect(existsSync(dirname(server.databaseFile))).toBe(false);
  await expect(server.restart()).rejects.toMatchObject({ code: 'SERVER_START_FAILED' });
});

test('is ready at once with the search attributes, the retention, eager start and the given settings', async () => {
  const server = await startThrowawayServer({ dynamicConfig: { 'limit.maxIDLength': 100 } });
  onTestFinished(server.stop);

  await withClient(server.address, async (client) => {
    const searchAttributes = { PerdureStatus: ['waiting'], PerdureTenant: ['acme'] };
    await client.workflow.start('idle', { workflowId: 'tagged', taskQueue: 'unserved', searchAttributes });
    const query = 'PerdureStatus = "waiting" AND PerdureTenant = "acme"';
    await expect.poll(async () => (await client.workflow.count(query)).count, PATIENTLY).toBe(1);

    const { config } = await client.workflowService.describeNamespace({ namespace: 'default' });
    expect(Number(config?.workflowExecutionRetentionTtl?.seconds)).toBe(30 * 24 * 3600);

    const { eagerWorkflowTask } = await client.workflowService.startWorkflowExecution({
      namespace: 'default',
      workflowId: 'eager',
      requestId: 'eager',
      workflowType: { name: 'idle' },
      taskQueue: { name: 'unserved' },
      requestEagerExecution: true,
    });
    expect(eagerWorkflowTask).toBeTruthy();
  });
  await expect(startRun(server.address, 'x'.repeat(101))).rejects.toThrow();
});

test('moves on from a port that another server took first, and does not take that server for its own', async () => {
  const other = await startThrowawayServer();
  onTestFinished(other.stop);
  const taken = [Number(other.address.split(':')[1])];

  const server = await launchServer({
    ...(await chooseBinary()),
    directory: temporaryFolder(),
    temporary: true,
    durable: false,
    choosePorts: async () => ({ grpc: taken.pop() ?? (await freePort()) }),
  });
  onTestFinished(server.kill);
  expect(server.location.address).not.toBe(other.address);
});

test('goes, with its folder, when its owner is killed', async () => {
  const owner = await startHolder('throwaway');
  const processes = descendantsOf(owner.pid);
  expect(processes).not.toEqual([]);

  owner.child.kill('SIGKILL');
  await expectToEnd(processes);
  await expect.poll(() => existsSync(dirname(owner.blobDirectory)), PATIENTLY).toBe(false);
});

test('does not keep its owner alive', async () => {
  const owner = await startHolder('throwaway');
  const processes = descendantsOf(owner.pid);
  owner.child.stdin.end();
  await expectToEnd([owner.pid, ...processes]);
});
