import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer, type Server } from 'node:http';
import type { AddressInfo } from 'node:net';
import { join } from 'node:path';
import { build, type Plugin } from 'esbuild';
import { createAgent } from 'perdure/agents';
import { createHandler, toNodeListener } from 'perdure/http';
import { scriptedModel } from 'perdure/testing';
import type { Browser, Page } from 'playwright-core';
import { afterEach, beforeAll, beforeEach, describe, expect, test } from 'vitest';
import { adder, calls } from '../../../support/agents.ts';
import { chromiumPath, launchChromium, NO_CHROMIUM } from '../../../support/chromium.ts';
import { gate } from '../../../support/cluster.ts';
import { ROOT } from '../../docs/pages.ts';
import { useApi } from './serve.ts';

const HTML = '<!doctype html><div id="root"></div><script type="module" src="/page.js"></script>';
const [HALF, WHOLE] = ['First half,', 'First half, second half.'];
let halfway = gate();

const script = scriptedModel(({ prompt }) =>
  prompt.at(-1).content[0].text === 'Pay' ? calls(['pay', { a: 1, b: 2 }]) : WHOLE,
);
/** Stops in the middle of its answer, until the test lets it go on. */
const model = {
  ...script,
  async doStream(request) {
    const pause = new TransformStream({
      async transform(part, controller) {
        if (part.delta === ' second') await halfway.opened;
        controller.enqueue(part);
      },
    });
    return { stream: (await script.doStream(request)).stream.pipeThrough(pause) };
  },
};
const support = createAgent({ name: 'support', model, tools: [adder({ name: 'pay', needsApproval: true })] });
const api = useApi([support]);

const codeFromDocs: Plugin = {
  name: 'code-from-docs',
  setup({ onResolve, onLoad }) {
    const [, contents] = /```jsx\n(.+?)```/s.exec(readFileSync(join(ROOT, 'docs/chat-and-mcp.md'), 'utf8'));
    onResolve({ filter: /^open-chat$/ }, ({ path }) => ({ path, namespace: 'docs' }));
    onLoad({ filter: /./, namespace: 'docs' }, () => ({ contents, resolveDir: ROOT }));
  },
};

const skipped = !chromiumPath && process.env.CI !== 'true';
if (skipped) process.stderr.write(`Skipping the tests of useChat in a page. ${NO_CHROMIUM}\n`);

describe.skipIf(skipped)('useChat in a React page', () => {
  let browser: Browser;
  let page: Page;
  let server: Server;
  let url: string;
  const faults: string[] = [];

  beforeAll(async () => {
    const { outputFiles } = await build({
      entryPoints: [join(import.meta.dirname, 'react-page.jsx')],
      bundle: true,
      format: 'esm',
      jsx: 'automatic',
      write: false,
      plugins: [codeFromDocs],
    });
    const authenticate = () => ({ tenantId: 'acme', userId: 'ann' });
    const handler = toNodeListener(createHandler({ client: api.client, graphs: [support], authenticate }));
    server = createServer((request, response) => {
      if (request.url.startsWith('/api/')) handler(request, response);
      else if (request.url === '/page.js')
        response.setHeader('content-type', 'text/javascript').end(outputFiles[0].text);
      else response.setHeader('content-type', 'text/html').end(HTML);
    });
    await once(server.listen(0, '127.0.0.1'), 'listening');
    url = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
    browser = await launchChromium();
    return async () => {
      await browser.close();
      server.close();
    };
  });
  beforeEach(async () => {
    halfway = gate();
    page = await browser.newPage();
    page.setDefaultTimeout(45_000);
    page.on('pageerror', (error) => faults.push(String(error)));
    // React logs its warnings as errors. So does the browser a dropped connection, which a test causes.
    page.on('console', (message) => {
      if (message.type() === 'error' && !message.text().includes('net::')) faults.push(message.text());
    });
  });
  afterEach(async () => {
    halfway.open();
    await page.close();
    expect(faults.splice(0)).toEqual([]);
  });

  /** Waits until the page shows these messages, and then this status. */
  const see = (...lines: string[]) => expect.poll(() => page.locator('li, output').allTextContents()).toEqual(lines);
  const click = (name: string) => page.getByRole('button', { name }).click();
  async function begin(id: string, text: string) {
    await page.goto(`${url}/#${id}`);
    await page.getByRole('textbox').fill(text);
    await page.keyboard.press('Enter');
  }

  test('an approval outlasts a reload, and so does the reply that follows, in mid-stream', async () => {
    await begin('approval', 'Pay');
    await see('Pay', 'tool-pay approval-requested', 'ready');
    await page.reload();
    await see('Pay', 'tool-pay approval-requested', 'ready');
    await click('Approve');
    await see('Pay', `tool-pay output-available | ${HALF}`, 'streaming');
    await page.reload();
    await see('Pay', `tool-pay output-available | ${HALF}`, 'streaming');
    halfway.open();
    await see('Pay', `tool-pay output-available | ${WHOLE}`, 'ready');
    await page.reload();
    await see('Pay', `tool-pay output-available | ${WHOLE}`, 'ready');
  });

  test('a reply that is resumed shows once, after a stop and after a dropped connection', async () => {
    await begin('stopped', 'Write');
    await see('Write', HALF, 'streaming');
    await click('Stop');
    await see('Write', HALF, 'ready');
    await click('Resume');
    await see('Write', HALF, 'streaming');
    server.closeAllConnections();
    await see('Write', HALF, 'network error');
    await click('Resume');
    await see('Write', HALF, 'streaming');
    halfway.open();
    await see('Write', WHOLE, 'ready');
  });

  test('a turn that ends after a page has loaded its messages, and before it resumes, still shows its reply', async () => {
    await begin('overtaken', 'Write');
    await see('Write', HALF, 'streaming');
    const ended = gate();
    await page.route(/\/stream/, (route) => ended.opened.then(() => route.continue()));
    await page.reload();
    await see('Write', 'ready');
    halfway.open();
    await expect.poll(() => api.client.thread(support, 'overtaken', { tenantId: 'acme' }).openTurns()).toEqual([]);
    ended.open();
    await see('Write', WHOLE, 'ready');
  });
});
