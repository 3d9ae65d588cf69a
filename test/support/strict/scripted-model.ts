import { createAnthropic } from '@ai-sdk/anthropic';
import { APICallError } from 'ai';
import { scriptedModel as acceptingAll } from 'perdure/testing';
import { anthropic } from './anthropic.ts';

/** `scriptedModel()`, but it refuses a request that the mock of Anthropic's API, the strictest of them, would refuse. */
export function scriptedModel(script: Parameters<typeof acceptingAll>[0]) {
  const model = acceptingAll(script);
  async function doStream(request) {
    const message = anthropic.refusal(await bodyOf(request));
    if (message)
      throw new APICallError({ message, url: '', requestBodyValues: {}, statusCode: 400, responseBody: message });
    // The marks for Claude's cache would count as tokens.
    return model.doStream({ ...request, prompt: request.prompt.map(({ role, content }) => ({ role, content })) });
  }
  return { ...model, provider: 'anthropic.scripted', doStream };
}

/** What the real provider makes of a request. Nothing is sent. */
function bodyOf(request): Promise<unknown> {
  return new Promise((resolve, reject) => {
    const fetch = async (_url, { body }) => {
      resolve(JSON.parse(body));
      return new Response(null, { status: 400 });
    };
    createAnthropic({ baseURL: 'http://127.0.0.1', apiKey: 'mock', fetch })('claude-sonnet-4-5')
      .doStream(request)
      .then(undefined, reject);
  });
}
