import { classify } from '../../../base/errors/classify.ts';
import { messageOf, PerdureError } from '../../../base/errors/perdure-error.ts';
import { redactText } from '../../../base/errors/redact.ts';
import { startOf } from '../../../base/text.ts';

const OVERFLOW =
  /context.?(length|window|size)|prompt is too long|too many tokens|maximum (number of|input|prompt) (tokens|length)|input.{0,20}too (long|large)/i;
const CUT = /stream ended (without|before)/;
const UNREAD = 'Failed to process successful response';
/** A server that finds fault with a request after its headers have left can only hang up. */
const CUT_ADVICE = ' If it always does, set the model\'s "stream", or PERDURE_MODEL_STREAM, to false to learn why.';
/** The SDK's own refusals of a request that it never sent. */
const NEVER_SENT =
  /^AI_(InvalidPrompt|InvalidArgument|UnsupportedFunctionality|UnsupportedModelVersion|InvalidDataContent|MissingToolResults)/;

/** What went wrong with a model call, and so whether Temporal should try it again. */
export function modelError(cause: unknown, model: string): PerdureError {
  if (cause instanceof PerdureError) return cause;
  const { kind, status, retryAfter } = classify(cause);
  const {
    name = '',
    responseBody = '',
    code: ownCode = '',
    isRetryable,
  } = (cause ?? {}) as { name?: string; responseBody?: string; code?: unknown; isRetryable?: boolean };
  // An error in the middle of a stream has no body, only the provider's code.
  const details = `${String(ownCode)} ${startOf(String(responseBody), 2000)}`;
  const said = `${startOf(withoutKeys((listedMessage(responseBody) ?? messageOf(cause)).replace(UNREAD, 'its reply broke off, or could not be read')), 1000)}${status ? ` (HTTP ${status})` : ''}`;
  // The SDK's error holds the whole request and the reply's body, so only what is needed of it is kept.
  const fail = (code: string, message: string, more?: object): PerdureError =>
    new PerdureError(code, `Model "${model}" ${message}`, { status, ...more });

  // The SDK fetches a message's file itself when the provider takes no URL. That status is not the provider's.
  if (name === 'AI_DownloadError') {
    const passing = kind === 'network' || kind === 'timeout' || kind === 'rate-limit';
    return fail(
      passing ? 'MODEL_UNAVAILABLE' : 'MODEL_REFUSED',
      `was not called, for want of a message's file: ${said}`,
    );
  }
  // OpenAI answers 429 for an account with no credit too, which no wait mends.
  if (details.includes('insufficient_quota'))
    return fail('MODEL_REFUSED', `refused the request: ${said}`, { retryable: false });
  if (status === 429) return fail('MODEL_RATE_LIMITED', `is rate limited: ${said}`, { retryAfter });
  if (status === 401 || status === 403 || name === 'AI_LoadAPIKeyError') {
    return fail('MODEL_UNAUTHORIZED', `did not accept the credentials: ${said}. Check the worker's API key.`);
  }
  if (status === 413 || OVERFLOW.test(`${said} ${details}`)) {
    return fail(
      'CONTEXT_OVERFLOW',
      `cannot take this much: ${said}. Give the agent a "history" limit, or use a larger model.`,
    );
  }
  // Some servers answer 500 to a field that they do not know.
  if (status && /response_format|json_schema/.test(said)) {
    const way = 'Set the model\'s "structuredOutputs", or PERDURE_MODEL_STRUCTURED_OUTPUTS, to false.';
    return fail('MODEL_REFUSED', `refused the response schema. ${way} It said: ${said}`);
  }
  const refused = status === undefined ? NEVER_SENT.test(name) : status < 500 && status !== 408 && isRetryable !== true;
  return refused
    ? fail('MODEL_REFUSED', `refused the request: ${said}`)
    : fail('MODEL_UNAVAILABLE', `failed: ${said}${CUT.test(said) ? CUT_ADVICE : ''}`, { retryAfter });
}

/** Google puts its error in a list, from which the SDK takes only the words of the HTTP status. */
function listedMessage(responseBody: string): string | undefined {
  try {
    const { message } = JSON.parse(responseBody)[0].error;
    return typeof message === 'string' ? message : undefined;
  } catch {
    return undefined;
  }
}

/** A server may quote the key that it refuses, and not every key looks like one. */
function withoutKeys(text: string): string {
  const keys = Object.entries(process.env).flatMap(([name, value = '']) =>
    /(API_KEY|AUTH_TOKEN)$/.test(name) && value.trim().length >= 8 ? [value.trim()] : [],
  );
  return redactText(keys.reduce((rest, key) => rest.replaceAll(key, '[redacted]'), text));
}
