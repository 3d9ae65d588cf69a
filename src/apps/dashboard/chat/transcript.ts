import { isWireObject, type Wire } from '../../../base/values/wire.ts';
import type { Task, Timeline } from '../runs/timeline.ts';

export interface ToolUse {
  name: string;
  input: Wire | undefined;
  /** Missing until it has one. */
  result?: { text: string; status: 'done' | 'failed' | 'rejected' | 'cancelled' };
}

export interface Said {
  role: string;
  text: string;
  tools: ToolUse[];
  media: Wire[];
}

/** A state's messages, with each tool's result under its call. A graph's own messages may have any shape. */
export function transcriptOf(state: Wire | undefined): Said[] {
  const said: Said[] = [];
  // Call ids can repeat, so a result goes to the latest call with its id.
  const calls = new Map<Wire | undefined, ToolUse>();
  for (const item of listOf(isWireObject(state) ? state.messages : undefined)) {
    const message = isWireObject(item) ? item : { content: item };
    const { role = 'assistant', content = '', toolCallId, toolStatus = 'done' } = message;
    const text = typeof content === 'string' ? content : JSON.stringify(content);
    const answered = role === 'tool' ? calls.get(toolCallId) : undefined;
    if (answered) {
      answered.result = { text, status: toolStatus as NonNullable<ToolUse['result']>['status'] };
      continue;
    }
    const tools = listOf(message.toolCalls)
      .filter(isWireObject)
      .map(({ id, name, input }) => {
        const use = { name: String(name), input };
        calls.set(id, use);
        return use;
      });
    said.push({ role: String(role), text, tools, media: listOf(message.media) });
  }
  return said;
}

/** The tasks whose text is not among the messages yet: those that run or are suspended, and the last to have ended. */
export function stillSpeaking({ tasks }: Timeline, transcript: Said[]): Task[] {
  const turn = transcript.slice(transcript.findLastIndex(({ role }) => role === 'user') + 1);
  const speakers = [...tasks.values()].filter(({ text }) => text.trim());
  return speakers.filter(
    (task) =>
      (task.status === 'running' || task.status === 'suspended' || task === speakers.at(-1)) &&
      !turn.some(({ text }) => text.trim().startsWith(task.text.trim())),
  );
}

function listOf(value: Wire | undefined): Wire[] {
  return Array.isArray(value) ? value : [];
}
