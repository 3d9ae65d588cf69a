import { toMilliseconds } from '../../../base/duration.ts';
import { PerdureError } from '../../../base/errors/perdure-error.ts';
import { checkOptions, TEXT } from '../../../base/option-rules.ts';
import { isJsonObject } from '../json.ts';
import { type ModelSettings, RULES, type SdkModel } from './model.ts';
import { compatible, PROVIDERS } from './providers.ts';
import { keyVariable, parsedVariable, urlVariable, variable } from './variables.ts';

const HOW =
  'openai/gpt-5, anthropic/claude-sonnet-4-5, google/gemini-3-pro or ollama/llama3.2, or any name with PERDURE_MODEL_URL for an OpenAI-compatible endpoint';

/**
 * The model that `PERDURE_MODEL` names, with the settings in the variables beside it. The worker reads them at each call,
 * so a graph that uses it loads, draws and starts with none set. Only the price is read at once, for a cost budget.
 *
 * @param overrides Each takes the place of its variable. `model` is a name such as `openai/gpt-5`.
 * @example
 * const support = createAgent({ name: 'support', model: modelFromEnv({ temperature: 0 }) });
 */
export function modelFromEnv(overrides: Omit<ModelSettings, 'model'> & { model?: string } = {}): ModelSettings {
  checkOptions('modelFromEnv()', overrides, { ...RULES, model: TEXT });
  return {
    ...overrides,
    price: overrides.price ?? priceFromEnv(),
    model: async () => ({ ...settingsFromEnv(), model: await modelNamed(overrides.model) }),
  };
}

function modelNamed(override: string | undefined): Promise<SdkModel> {
  const name = override ?? variable('PERDURE_MODEL');
  if (!name)
    throw new PerdureError('INVALID_CONFIGURATION', `No model is set. Give the worker PERDURE_MODEL, such as ${HOW}.`);
  const [, prefix = '', id = ''] = /^([^/]+)\/(.+)$/.exec(name) ?? [];
  const provider = PROVIDERS.get(prefix.toLowerCase());
  // Programs already name a router's Gemini models so, and those must still go to the router.
  if (provider && override && prefix.toLowerCase() !== 'google') return provider(id);
  // A router's own names have prefixes too, and what is meant for it must not go to a provider.
  const url = urlVariable('PERDURE_MODEL_URL');
  if (url) return compatible('compatible', name, url, keyVariable('PERDURE_MODEL_API_KEY'));
  if (provider) return provider(id);
  throw new PerdureError('INVALID_CONFIGURATION', `Model "${name}" names no provider. Use a name such as ${HOW}.`);
}

function settingsFromEnv(): Omit<ModelSettings, 'model'> {
  return {
    temperature: parsedVariable('PERDURE_MODEL_TEMPERATURE', 'a number, 0 or more', toAmount),
    maxOutputTokens: parsedVariable('PERDURE_MODEL_MAX_OUTPUT_TOKENS', 'a whole number above 0', (text) =>
      /^[1-9]\d*$/.test(text) ? Number(text) : undefined,
    ),
    providerOptions: parsedVariable('PERDURE_MODEL_OPTIONS', 'JSON such as {"openai":{"store":false}}', toOptions),
    price: priceFromEnv(),
    stallTimeout: parsedVariable('PERDURE_MODEL_STALL_TIMEOUT', 'a duration such as 5m', (text) =>
      toMilliseconds(text) > 0 ? toMilliseconds(text) : undefined,
    ),
    structuredOutputs: parsedVariable('PERDURE_MODEL_STRUCTURED_OUTPUTS', 'true or false', toFlag),
    promptCache: parsedVariable('PERDURE_MODEL_PROMPT_CACHE', 'true or false', toFlag),
    stream: parsedVariable('PERDURE_MODEL_STREAM', 'true or false', toFlag),
  };
}

function priceFromEnv(): ModelSettings['price'] {
  const cache = parsedVariable(
    'PERDURE_MODEL_CACHE_PRICE',
    'the read and the write price, such as 0.3,3.75',
    (text) => {
      const amounts = text.split(',').map(toAmount);
      const [cacheRead, cacheWrite] = amounts;
      return amounts.length > 2 || amounts.includes(undefined) ? undefined : { cacheRead, cacheWrite };
    },
  );
  return parsedVariable('PERDURE_MODEL_PRICE', 'the input and the output price, such as 1.25,10', (text) => {
    const [input, output, ...more] = text.split(',').map(toAmount);
    return input === undefined || output === undefined || more.length > 0 ? undefined : { input, output, ...cache };
  });
}

function toFlag(text: string): boolean | undefined {
  return /^(true|false|1|0)$/i.test(text) ? /^[t1]/i.test(text) : undefined;
}

function toAmount(text: string): number | undefined {
  return /^(\d+\.?\d*|\.\d+)$/.test(text.trim()) ? Number(text) : undefined;
}

function toOptions(text: string): ModelSettings['providerOptions'] {
  try {
    const options = JSON.parse(text);
    return isJsonObject(options) && Object.values(options).every(isJsonObject)
      ? (options as ModelSettings['providerOptions'])
      : undefined;
  } catch {
    return undefined;
  }
}
