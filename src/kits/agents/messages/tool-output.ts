import type { ToolResultPart } from 'ai';
import type { Message } from './message.ts';

/** A tool's result in one of the AI SDK's forms, as a value for a message. That is text, so media is named and left out. */
export function readToolOutput(output: ToolResultPart['output']): {
  value: unknown;
  toolStatus?: Message['toolStatus'];
} {
  if (output.type === 'execution-denied')
    return { value: output.reason ?? 'The call was rejected.', toolStatus: 'rejected' };
  if (output.type !== 'content')
    return { value: output.value, ...(output.type.startsWith('error') && { toolStatus: 'failed' }) };
  const lines = output.value.map((part) => {
    if (part.type === 'text') return part.text;
    if ('url' in part && !part.url.startsWith('data:')) return `[link: ${part.url}]`;
    return 'mediaType' in part ? `[file: ${part.mediaType}]` : '[file]';
  });
  return { value: lines.join('\n') };
}
