import { createRequire } from 'node:module';
import { expect, test } from 'vitest';
import { loadPeersSync, missingPeer, toInstall } from '../../../src/platform/packages/peers.ts';

test.for<[string, Record<string, string>, string, string]>([
  ['ai', {}, '20.19.0', 'ai@6'],
  ['ai', {}, '22.12.0', 'ai@7'],
  ['ai', { '@ai-sdk/openai-compatible': '2.0.1' }, '22.12.0', 'ai@6'],
  ['@ai-sdk/openai-compatible', {}, '20.19.0', 'ai@6 @ai-sdk/openai-compatible@2'],
  ['@ai-sdk/openai', { ai: '6.0.1' }, '24.0.0', '@ai-sdk/openai@3'],
  ['@ai-sdk/anthropic', { ai: '7.0.1' }, '24.0.0', '@ai-sdk/anthropic@4'],
  ['oxigraph', {}, '20.19.0', 'oxigraph'],
])('to get %s beside %j on Node %s, install %s', ([name, installed, node, packages]) => {
  expect(toInstall(name, (part) => installed[part], node).join(' ')).toBe(packages);
});

test('a missing provider is named with the version that fits the installed SDK', async () => {
  const missing = Object.assign(new Error('Cannot find package'), { code: 'ERR_MODULE_NOT_FOUND' });
  await expect(Promise.reject(missing).catch(missingPeer('@ai-sdk/openai'))).rejects.toThrow(
    'Run: npm install @ai-sdk/openai@3',
  );
});

test('peers that are required together are installed by one command', () => {
  expect(() => loadPeersSync(['absent-a', 'absent-b'], () => createRequire(import.meta.url)('absent-a'))).toThrow(
    'This needs the packages "absent-a" and "absent-b". Run: npm install absent-a absent-b',
  );
});

test('a peer that is installed and broken keeps its own error', async () => {
  const broken = new SyntaxError('Unexpected token');
  await expect(Promise.reject(broken).catch(missingPeer('pg'))).rejects.toBe(broken);
});
