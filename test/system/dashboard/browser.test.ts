import { START, StateGraph } from 'perdure';
import type { Browser, Locator, Page } from 'playwright-core';
import { afterAll, afterEach, beforeAll, describe, expect, test, vi } from 'vitest';
import { briefing, refunds } from '../../../examples/dashboard.ts';
import { chromiumPath, launchChromium, NO_CHROMIUM } from '../../support/chromium.ts';
import { INVOICE, pdfWith } from '../documents/extract-fixtures.ts';
import {
  expense,
  flood,
  gates,
  invoice,
  late,
  MARKUP,
  offline,
  order,
  paid,
  payment,
  shipment,
  story,
} from './graphs.ts';
import { startService } from './service.ts';

const GRAPHS = [briefing, story, order, expense, flood, offline, refunds, invoice, payment, shipment, late];
const [ADMIN, MANAGER] = ['a'.repeat(32), 'm'.repeat(32)];
const skipped = !chromiumPath && process.env.CI !== 'true';
if (skipped) process.stderr.write(`Skipping the dashboard's tests. ${NO_CHROMIUM}\n`);

describe.skipIf(skipped)('the dashboard in Chromium', () => {
  let service: Awaited<ReturnType<typeof startService>>;
  let browser: Browser;
  let page: Page;
  const faults: string[] = [];

  const button = (name: string | RegExp) => page.getByRole('button', { name, exact: true });
  const text = (words: string | RegExp) => page.getByText(words).first();
  const box = (label: string) => page.getByLabel(new RegExp(`^${label}( optional)?$`)).and(page.locator('[id]'));
  const see = (what: Locator) => what.waitFor();
  const open = (hash: string) => page.evaluate(`location.hash = ${JSON.stringify(hash)}`);
  const problemOf = (control: Locator) =>
    control.and(page.locator('[aria-invalid=true]')).locator('..').getByRole('alert').innerText();
  const shownRun = async () => {
    await see(page.getByRole('tab', { name: 'Steps' }));
    return service.client.run(decodeURIComponent(page.url().split('#/runs/')[1]));
  };
  async function signIn(key: string) {
    if (await button('Sign out').isVisible()) await button('Sign out').click();
    await page.getByLabel('API key').fill(key);
    await page.keyboard.press('Enter');
  }

  beforeAll(async () => {
    vi.stubEnv('PERDURE_UI_URL', 'http://127.0.0.1:1/ui');
    const apiKeys = [
      { key: ADMIN, userId: 'ada', role: 'admin' },
      { key: MANAGER, userId: 'max', role: 'manager' },
    ];
    browser = await launchChromium();
    service = await startService(GRAPHS, { apiKeys });
    // Nothing spins, so that no frame is drawn while a test waits.
    page = await browser.newPage({
      viewport: { width: 360, height: 740 },
      reducedMotion: 'reduce',
      timezoneId: 'Asia/Tokyo',
    });
    page.setDefaultTimeout(45_000);
    page.on('pageerror', (error) => faults.push(String(error)));
    page.on('request', (request) => request.url().startsWith(service.url) || faults.push(`Asked for ${request.url()}`));
    page.on('console', (message) => {
      // The browser logs each refusal and each dropped connection, and the tests cause both.
      const caused = /^Failed to load resource: (net::|.* status of (400|401|409|422))/.test(message.text());
      if (message.type() === 'error' && !caused) faults.push(message.text());
    });
    await page.goto(service.url);
  });
  afterAll(async () => {
    await browser?.close();
    await service?.stop();
  });
  afterEach(async () => {
    expect(faults.splice(0)).toEqual([]);
    expect(await page.locator('main :is(b, img)').count()).toBe(0);
    expect(await page.evaluate('document.documentElement.scrollWidth')).toBe(360);
  });

  test('it asks for a key, and keeps a good one through a reload', async () => {
    await signIn('wrong');
    await see(text('That key was not accepted.'));
    await signIn(ADMIN);
    await see(text('No runs yet'));
    const response = await page.reload();
    await see(text('No runs yet'));
    expect(response?.headers()['content-security-policy']).toMatch(/^default-src 'none'; script-src 'self';/);
  });

  test("a form made from the input's schema starts a run, and shows each refusal by its field", async () => {
    await open('#/start/order');
    await button('Start run').click();
    expect(await problemOf(box('Customer'))).toBe('Fill this in.');
    await see(box('Customer').and(page.locator(':focus')));

    await page.keyboard.type('Al');
    await page.getByRole('radio', { name: 'No' }).check();
    await box('Size').selectOption('l');
    await page.getByRole('checkbox', { name: 'bow' }).press('Space');
    await box('Due').fill('2031-05-06T09:30');
    await box('City').fill('Graz');
    await button('Add to Lines').click();
    await box('Sku').fill('B7');
    await page.getByLabel('Kind of Payment').selectOption('Invoice');
    await box('Days').fill('30');
    await box('Scan').setInputFiles({ name: 'scan.bin', mimeType: 'image/png', buffer: Buffer.from([0, 255, 7]) });
    await see(text('scan.bin, 3 bytes'));
    await box('Extra').fill('{"a": 1}');
    await button('Start run').click();
    expect(await problemOf(box('Sku'))).toContain('must start with "A"');
    expect(await problemOf(box('Customer'))).toContain('Too small');

    await box('Customer').fill(MARKUP);
    await box('Sku').fill('A7');
    await button('Edit as JSON').click();
    await button('Edit as a form').click();
    await button('Start run').click();
    expect(await (await shownRun()).result()).toEqual({
      customer: MARKUP,
      quantity: 2,
      gift: false,
      size: 'l',
      extras: ['bag', 'bow'],
      due: new Date('2031-05-06T00:30Z'),
      address: { city: 'Graz', floor: null },
      lines: [{ sku: 'A7' }],
      payment: { by: 'invoice', days: 30 },
      scan: new Uint8Array([0, 255, 7]),
      extra: { a: 1 },
    });
    await page.getByRole('tab', { name: 'Result' }).click();
    await see(text(MARKUP));
  });

  test('a run lights up its nodes, retracts text, and is followed through a restart and a pause', async () => {
    const run = await service.client.start(story, {}, { id: 'story/1 #?' });
    await open('#/runs?graph=story');
    await page.getByRole('link', { name: run.id }).click();
    await see(button('gather: 3 done'));
    await see(text('A false start'));

    service.restart();
    await see(text('Reconnecting…'));
    gates.fail.open();
    service.restart([
      ...GRAPHS,
      new StateGraph('added', { state: {} })
        .addNode('a', () => {})
        .addEdge(START, 'a')
        .compile(),
    ]);
    await see(button('tell: Running · try 2'));
    await see(text(`Once ${MARKUP}`));
    expect(await text('A false start').count()).toBe(0);
    expect(await page.getByRole('listitem').filter({ hasText: 'gather' }).count()).toBe(3);

    await Promise.all([page.waitForResponse(/pause$/), button('Pause').click()]);
    gates.finish.open();
    await see(button('<b>bold</b>: Paused before'));
    await page.getByRole('tab', { name: 'Steps' }).press('ArrowRight');
    await button('Edit state').press('Enter');
    await button('Change title').press('Enter');
    await box('title').fill('New');
    await button('Save').press('Enter');
    await see(page.getByRole('tabpanel').getByRole('definition').filter({ hasText: 'New' }));
    await button('Resume').click();
    expect(await run.result()).toEqual({ notes: ['a', 'b', 'c'], title: 'New of 3' });
    await see(button('<b>bold</b>: Done'));
  });

  test('a checkpoint shows what it changed, and a fork from it takes an edited list without doubling it', async () => {
    await page.getByRole('tab', { name: 'Checkpoints' }).click();
    await text('Edit at step 2').click();
    await see(page.getByRole('definition').filter({ hasText: /Was\s*Old\s*Now\s*New/ }));
    await button('Fork after Step 2').click();
    await button('Change notes').click();
    await button('Remove notes 1').click();
    await Promise.all([page.waitForEvent('framenavigated'), button('Start the fork').click()]);
    expect(await (await shownRun()).result()).toEqual({ notes: ['b', 'c'], title: 'Old of 2' });
  });

  test('the list is filtered, and offers the graphs that a restart brought', async () => {
    await open('#/runs');
    await page.getByLabel('Graph').selectOption('added');
    await see(text('No runs match'));
    await page.getByLabel('Graph').selectOption('story');
    await page.getByLabel('Status').selectOption('Completed');
    await expect.poll(() => page.locator('tbody tr').count()).toBe(2);
  });

  test('a run is cancelled after a confirmation, and resumed', async () => {
    const run = await service.client.start(expense, {}, { id: 'taxi' });
    await open('#/runs/taxi');
    await see(button('approve: Waiting'));
    const link = await page.getByRole('link', { name: 'Open in Temporal' }).getAttribute('href');
    expect(link).toBe('http://127.0.0.1:1/ui/namespaces/default/workflows/taxi');
    await button('Cancel run').click();
    await button('Yes, cancel it').click();
    expect((await run.outcome()).status).toBe('cancelled');
    await see(button('approve: Cancelled'));
    await button('Resume').click();
    await see(button('approve: Waiting'));
  });

  test("an admin sees the cause of a run's error", async () => {
    await (await service.client.start(offline, {}, { id: 'offline' })).outcome();
    await open('#/runs/offline');
    await see(text(`fetch failed Caused by: Closed by ${MARKUP}`));
  });

  test('a pending pause is shown and withdrawn, and a question that changes must be read again', async () => {
    const run = await service.client.start(payment, { amount: 10 }, { id: 'changing' });
    await open('#/runs/changing');
    await see(page.getByRole('heading', { name: 'Pay 10?' }));
    await button('Pause').click();
    await see(text('This run will pause before its next step.'));
    await button('Withdraw pause').click();
    await see(button('Pause'));
    expect((await run.report()).pauseRequested).toBeUndefined();

    await run.updateState({ amount: 20 });
    await see(page.getByRole('heading', { name: 'Pay 20?' }));
    await see(text('This question has changed'));
    expect(await button('Yes').count()).toBe(0);

    await run.updateState({ amount: 30 }, { asNode: 'draft' });
    await see(page.getByRole('heading', { name: 'Pay 30?' }));
    await button('Yes').click();
    expect((await run.result()).paid).toBe(30);
  });

  test('an answer from the inbox that an edit overtakes is refused, and the new question is shown', async () => {
    const run = await service.client.start(payment, { amount: 10 });
    await run.nextQuestion();
    await open('#/inbox');
    const card = page.getByRole('article').filter({ hasText: /Pay \d+\?/ });
    await page.route(/answers$/, (route) => run.updateState({ amount: 9000 }).then(() => route.continue()), {
      times: 1,
    });
    const [response] = await Promise.all([
      page.waitForResponse(/answers$/),
      card.getByRole('button', { name: 'Yes' }).click(),
    ]);
    expect(response.status()).toBe(409);
    await see(page.getByRole('heading', { name: 'Pay 9000?' }));
    await button('Answer the new question').click();
    await card.getByRole('button', { name: 'No', exact: true }).click();
    expect((await run.result()).paid).toBe(0);
    await open('#/runs');
    await see(page.getByLabel('Graph'));
  });

  test('a manager answers in the inbox, and the run says who did', async () => {
    await signIn(MANAGER);
    await page.getByRole('link', { name: /Inbox/ }).click();
    await see(page.getByRole('heading', { name: `Pay this? ${MARKUP}` }));
    await see(text('Due in 3 days'));
    expect(await page.getByRole('row').allInnerTexts()).toEqual(['Item\tAmount\tHas receipt', 'Taxi\t31.5\tYes']);
    await page.getByRole('radio', { name: /Pay it/ }).press('Space');
    await page.getByLabel('Comment').fill('Fine.');
    await button('Send answer').press('Enter');

    await box('Amount').fill('310');
    await page.keyboard.press('Enter');
    expect(await problemOf(box('Amount'))).toContain('Too big');
    await box('Amount').fill('31,5');
    await page.keyboard.press('Enter');
    expect(await service.client.run('taxi').result()).toEqual({ verdict: 'pay', paid: 31.5 });

    await open('#/runs/taxi');
    await see(page.locator('.task').filter({ hasText: /Pay it\s*Fine\.\s*Answered by max \(manager\)/ }));
    await page.getByRole('tab', { name: 'Checkpoints' }).click();
    await see(text('Step 2'));
    expect(await button(/Fork/).count()).toBe(0);
  });

  test("a chat approves a tool's call with changed arguments, and is there after a reload", async () => {
    await open('#/chat/refunds');
    await page.getByLabel('Message', { exact: true }).fill('Order 1001 is <b>broken</b>');
    await page.keyboard.press('Enter');
    await see(page.getByRole('heading', { name: 'Allow “Refund order”?' }));
    await button('Change the details').click();
    await box('Amount').fill('20');
    await button('Approve with these changes').click();
    await see(text('That is settled.'));
    await see(button('Send'));

    await page.reload();
    await text('refund_order').click();
    await see(text('Refunded 20 EUR.'));
    expect(await page.locator('.message .text').allInnerTexts()).toEqual([
      'Order 1001 is <b>broken</b>',
      'I will ask for a refund.',
      'That is settled. Is there anything else that I can do for you?',
    ]);
  });

  test('a document is uploaded, and accepted in the inbox with one field corrected and one emptied', async () => {
    await open('#/start/invoice');
    const buffer = pdfWith(INVOICE);
    await box('File').setInputFiles({ name: 'bill.pdf', mimeType: 'application/pdf', buffer });
    await see(text(/^bill\.pdf, /));
    await button('Start run').click();
    const run = await shownRun();
    await see(button('review: Waiting'));
    await open('#/inbox');
    await see(text('Page 1, line 2'));
    await button('Accept with corrections…').click();
    await box('Number').clear();
    await box('Total').fill('-1');
    await page.keyboard.press('Enter');
    expect(await problemOf(box('Total'))).toContain('Too small');
    await box('Total').fill('125.5');
    await page.keyboard.press('Enter');
    const { status, value } = await run.result();
    expect({ status, value }).toEqual({ status: 'accepted', value: { total: 125.5 } });
  });

  test('steps, waits and questions show under their task as they come, with what the run waits for', async () => {
    await signIn(ADMIN);
    const run = await service.client.start(shipment, {}, { id: 'shipment' });
    await open('#/runs/shipment');
    const panel = page.locator('.notice', { hasText: 'Waits for' });
    const action = (words: RegExp) => page.locator('.task-action', { hasText: words });
    await see(panel.filter({ hasText: `Signal paid with the key ${MARKUP}, until` }).filter({ hasText: 'in 30 days' }));
    await see(text('Deadline in 60 days'));
    await see(action(/<b>bold<\/b>Completed<img/));
    await see(button('24 earlier steps'));
    await see(page.getByRole('article', { name: 'Waive it?' }));

    await run.signal('paid', 'much');
    await see(action(/Signal paid.*Refusedmuch/));
    await run.signal(paid, 40);
    await see(action(/Signal paid.*Completed40/));
    await see(action(/Waive it\?Withdrawn/));
    await page.getByRole('article', { name: 'Wrap it?' }).getByRole('button', { name: 'Yes' }).click();
    await see(action(/Wrap it\?Yes/));
    await page.getByRole('article', { name: 'Insure it?' }).getByRole('button', { name: 'No' }).click();
    await see(panel.filter({ hasText: /Sleep cool-off, until .*in 3 days/ }));
    await see(page.locator('.task[data-status=suspended]'));
    await see(page.locator('.node[data-status=suspended]'));
    await see(page.locator('.status', { hasText: 'Suspended' }));
    expect(await page.getByRole('article').count()).toBe(0);

    await open('#/runs?status=suspended');
    await see(page.getByRole('row', { name: /shipment.*Suspended/ }));
    await service.client.start(late, {}, { id: 'late' });
    await open('#/runs/late');
    await see(page.locator('.notice', { hasText: 'was cancelled at its deadline' }));
    expect(await panel.count()).toBe(0);
  });

  test('10,000 events and a value of a megabyte make a small page', async () => {
    await (await service.client.start(flood, {}, { id: 'flood' })).result();
    await open('#/runs/flood');
    await see(text('1,000,000 characters'));
    await see(text('8 completed'));
    await see(button('6 more tasks'));
    await text('Emitted 10,000 values').click();
    await see(button('Show more of the 10,000 items').nth(1));
    expect(await page.locator('*').count()).toBeLessThan(500);
    expect((await page.locator('main').innerText()).length).toBeLessThan(3000);
  });
});
