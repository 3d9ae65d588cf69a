import type { VNode } from 'preact';
import type { Question } from '../api/shapes.ts';
import { humanize } from '../ui/words.ts';
import { LongText } from '../values/long-text.tsx';
import { toolCallIn } from './ways-to-answer.ts';

const LONGEST_HEADING = 200;

/** A question's first line as its heading, and the rest as text under it. */
export function Prompt({ id, text }: { id: string; text: string }): VNode {
  const [first = '', ...lines] = text.trim().split('\n');
  const fits = first.length <= LONGEST_HEADING;
  const rest = (fits ? lines : [first, ...lines]).join('\n').trim();
  return (
    <div class="prompt">
      <h2 id={id}>{fits ? first : 'A question'}</h2>
      {rest && (
        <p>
          <LongText text={rest.replace(/^- /gm, '• ')} most={2000} />
        </p>
      )}
    </div>
  );
}

/** A question's prompt. That of a tool's approval is reworded, to show the tool's name as plain words. */
export function promptOf(question: Question): string {
  const tool = toolCallIn(question)?.tool;
  return tool ? question.prompt.replace(`the call to "${tool}"`, () => `“${humanize(tool)}”`) : question.prompt;
}
