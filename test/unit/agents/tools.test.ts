import { jsonSchema, tool as sdkTool } from 'ai';
import { requireTenant } from 'perdure';
import { aiTools, tool } from 'perdure/agents';
import { describe, expect, test, vi } from 'vitest';
import { z } from 'zod';
import { z as z3 } from 'zod/v3';

const order = (more = {}) =>
  tool({
    name: 'order',
    description: 'Finds an order.',
    input: z.object({ id: z.number(), region: z.string().describe('Where.') }),
    execute: (input) => input,
    ...more,
  });
const strict = (input) => order({ input }).spec({ strict: true }).function.parameters;

describe('a call', () => {
  test('takes defaults for what is left out or null, and refuses what is off the schema', async () => {
    const made = order({ defaults: { region: 'eu' } });
    for (const region of [undefined, null]) expect(await made.call({ id: 1, region })).toEqual({ id: 1, region: 'eu' });
    expect(await made.call({ id: 1, region: 'us' })).toEqual({ id: 1, region: 'us' });
    for (const args of [{ id: '1' }, {}, null, 'text', []])
      await expect(made.call(args)).rejects.toMatchObject({ code: 'TOOL_INVALID_INPUT', retryable: false });
  });

  test('runs only if the guard says true', async () => {
    const execute = vi.fn(() => 'ran');
    const made = order({ execute, guard: async ({ id }) => [true, false, 'it is closed', undefined][id] });
    await expect(made.call({ id: 2, region: '' })).rejects.toThrow('Tool "order" refused this call: it is closed');
    for (const id of [1, 3])
      await expect(made.call({ id, region: '' })).rejects.toMatchObject({ code: 'TOOL_REFUSED' });
    expect(execute).not.toHaveBeenCalled();
    expect(await made.call({ id: 0, region: '' })).toBe('ran');
  });

  test('gives a result that passed its schema and its checks', async () => {
    const made = order({
      execute: ({ id }) => ({ tenant: id === 1 ? 'acme' : id, internal: true }),
      output: z.object({ tenant: z.string() }),
      checks: { 'own tenant': ({ tenant }, ctx) => tenant === ctx.context.tenantId },
    });
    const call = (id, tenantId) => made.call({ id, region: '' }, { context: { tenantId } });
    expect(await call(1, 'acme')).toEqual({ tenant: 'acme' });
    await expect(call(1, 'other')).rejects.toThrow('failed the check "own tenant"');
    await expect(call(2, 'acme')).rejects.toMatchObject({ code: 'TOOL_INVALID_OUTPUT', path: 'tenant' });
  });

  test('tells of its metadata, version and deprecation', async () => {
    const made = order({ metadata: { team: 'shop' }, version: '2', deprecated: 'Use find_order.' });
    const [annotate, warn] = [vi.fn(), vi.fn()];
    await made.call({ id: 1, region: '' }, { annotate, log: { warn } });
    expect(annotate).toHaveBeenCalledWith({ tool: 'order', team: 'shop', version: '2', deprecated: 'Use find_order.' });
    expect(warn).toHaveBeenCalledWith('Tool "order" is deprecated: Use find_order.');
    expect(made.spec().function.description).toBe('Finds an order.\nDeprecated: Use find_order.');
  });

  test('hands its context to service code and to the tools that it calls', async () => {
    const inner = order({ execute: (_input, ctx) => [requireTenant(), ctx.context.tenantId] });
    const outer = order({ execute: (input) => inner.call(input) });
    expect(await outer.call({ id: 1, region: '' }, { context: { tenantId: 'acme' } })).toEqual(['acme', 'acme']);
    await expect(outer.call({ id: 1, region: '' })).rejects.toMatchObject({ code: 'TENANT_REQUIRED' });
  });
});

test.each([
  [{ name: 'find order' }, '"name" must be'],
  [{ name: 'a.b' }, '"name" must be'],
  [{ name: 'a'.repeat(65) }, '"name" must be'],
  [{ description: ' ' }, '"description" must be'],
  [{ input: z.string() }, 'only an object'],
  [{ input: z.union([z.object({ a: z.string() }), z.object({ b: z.string() })]) }, 'only an object'],
  [{ input: z.object({ at: z.date() }) }, 'cannot be shown to a model'],
  [{ input: z.object({ 'first name': z.string() }) }, 'argument name "first name"'],
  [{ defaults: { regon: 'eu' } }, 'Did you mean "region"?'],
  [{ guards: () => true }, 'Did you mean "guard"?'],
])('definition %# is refused', (more, message) => {
  expect(() => order(more)).toThrow(message);
});

describe('spec()', () => {
  test('is an OpenAI function, whose defaults are not required', () => {
    const properties = { id: { type: 'number' }, region: { type: 'string', description: 'Where.' } };
    const made = order({ defaults: { region: 'eu' } });
    const named = { name: 'order', description: 'Finds an order.' };
    expect(made.spec()).toEqual({
      type: 'function',
      function: { ...named, parameters: { type: 'object', properties, required: ['id'] } },
    });
    expect(made.spec({ strict: true }).function).toEqual({
      ...named,
      strict: true,
      parameters: {
        type: 'object',
        properties: { ...properties, region: { anyOf: [properties.region, { type: 'null' }] } },
        required: ['id', 'region'],
        additionalProperties: false,
      },
    });
  });

  test('keeps the strict rules at every depth, and what fits it is accepted', async () => {
    const tree = z.object({
      label: z.string().optional(),
      get children() {
        return z.array(tree);
      },
    });
    const input = z.looseObject({
      site: z.url().min(5),
      mail: z.email().nullable(),
      size: z.int().default(3),
      shape: z.discriminatedUnion('kind', [
        z.object({ kind: z.literal('dot'), r: z.number().optional() }),
        z.object({ kind: z.literal('box') }),
      ]),
      tree: tree.describe('A tree.'),
    });
    const schema = strict(input);
    const text = JSON.stringify(schema, (_key, one) => {
      if (one?.type === 'object')
        expect(one).toMatchObject({ additionalProperties: false, required: Object.keys(one.properties) });
      if (one?.$ref) expect(schema.$defs).toHaveProperty([one.$ref.replace('#/$defs/', '')]);
      return one;
    });
    expect(text).not.toMatch(/"(oneOf|allOf|default|minLength|definitions|uri)"/);
    expect(text).toMatch(/"format":"email".*"\$ref"/);
    const written = {
      site: 'https://a.example',
      mail: null,
      size: null,
      shape: { kind: 'dot', r: null },
      tree: { label: null, children: [] },
    };
    expect(z.fromJSONSchema(schema).safeParse(written).error).toBeUndefined();
    expect(await order({ input }).call(written)).toEqual({
      ...written,
      size: 3,
      shape: { kind: 'dot' },
      tree: { children: [] },
    });
  });

  test('is made of a schema that has an id', () => {
    expect(strict(z.object({ a: z.string() }).meta({ id: 'Named' }))).toMatchObject({
      type: 'object',
      required: ['a'],
    });
  });

  const nested = (levels: number) => (levels === 0 ? z.string() : z.object({ in: nested(levels - 1) }));
  test.each([
    ['a record', z.record(z.string(), z.string())],
    ['a value of any type', z.array(z.unknown())],
    ['a tuple', z.tuple([z.string(), z.number()])],
    ['an intersection', z.intersection(z.string(), z.string().min(1))],
    ['over 10 levels of objects', nested(10)],
    ['over 1000 enum values', z.enum(Array.from({ length: 1001 }, (_, n) => `v${n}`))],
  ])('refuses %s in strict mode only', (what, field) => {
    const made = order({ input: z.object({ field }) });
    expect(made.spec().function.parameters.properties).toHaveProperty('field');
    expect(() => made.spec({ strict: true })).toThrow(`has ${what},`);
  });
});

describe('aiTools()', () => {
  const shape = { type: 'object', properties: { n: { type: 'number' }, note: { type: 'string' } }, required: ['n'] };
  const validate = (value) =>
    typeof value.n === 'number' ? { success: true, value } : { success: false, error: new Error('Expected a number.') };

  test.each([
    ['zod 4', z.object({ n: z.number(), note: z.string().optional() })],
    ['zod 3', z3.object({ n: z3.number(), note: z3.string().nullish() })],
    ['JSON Schema', jsonSchema(shape)],
    ['JSON Schema with a validator', jsonSchema(async () => shape, { validate })],
  ])('shows and checks input in %s', async (_kind, inputSchema) => {
    const [twice] = await aiTools({ twice: sdkTool({ inputSchema, execute: ({ n }) => 2 * n }) });
    expect(twice.spec().function.parameters).toMatchObject({ properties: { n: { type: 'number' } }, required: ['n'] });
    expect(await twice.call({ n: 2, note: null })).toBe(4);
    await expect(twice.call({ n: 'two' })).rejects.toMatchObject({
      code: 'TOOL_INVALID_INPUT',
      message: expect.stringMatching(/expected.*number/i),
    });
  });

  test('gives the signal and a call id, and takes the last of what is yielded', async () => {
    const stop = new AbortController();
    const [slow, told] = await aiTools({
      slow: sdkTool({
        inputSchema: z.object({ abort: z.boolean() }),
        async *execute({ abort }, { toolCallId, abortSignal }) {
          if (abort) stop.abort(new Error('Enough.'));
          yield 'working';
          yield [toolCallId, abortSignal === stop.signal];
        },
      }),
      told: sdkTool({ execute: () => 7, toModelOutput: ({ output }) => ({ type: 'text', value: `${output} rows` }) }),
    });
    expect(await slow.call({ abort: false }, { signal: stop.signal, idempotencyKey: 'key' })).toEqual(['key', true]);
    await expect(slow.call({ abort: true }, { signal: stop.signal })).rejects.toThrow('Enough.');
    expect(await told.call({})).toBe('7 rows');
  });

  test('names the media in an output, fails on an error output, and refuses a description that it cannot show', async () => {
    const [echo] = await aiTools({
      echo: { inputSchema: z.looseObject({}), execute: () => 0, toModelOutput: ({ input }) => input },
    });
    const value = [
      { type: 'text', text: 'A cat.' },
      { type: 'image-data', mediaType: 'image/png', data: 'AAAA' },
    ];
    expect(await echo.call({ type: 'content', value })).toBe('A cat.\n[file: image/png]');
    await expect(echo.call({ type: 'error-text', value: 'No cat.' })).rejects.toMatchObject({ code: 'TOOL_FAILED' });
    await expect(aiTools({ vague: { description: () => 'Cats.', execute: () => 0 } })).rejects.toThrow('is a function');
  });

  test('makes names safe and distinct, and refuses a tool that it cannot run', async () => {
    const given = ['a.b', 'a b', 'a_b', '1st', 'x'.repeat(70), 'x'.repeat(71)];
    const tools = await aiTools(Object.fromEntries(given.map((name) => [name, { execute: () => name }])));
    expect(new Set(tools.map(({ name }) => name)).size).toBe(given.length);
    expect(await Promise.all(tools.map((one) => one.call({})))).toEqual(given);
    await expect(aiTools({ ask: sdkTool({ inputSchema: z.object({}) }) })).rejects.toThrow('"ask" has no "execute"');
    await expect(aiTools([])).rejects.toThrow('by name');
  });
});
