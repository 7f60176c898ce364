import { FileCode, Pencil, Trash2 } from 'lucide-react';
import type { ReactNode } from 'react';
import type { Edit, Structure } from '../../../../nginx/manager/api-types.ts';
import { useAction } from '../../../api/queries.ts';
import { IconButton, Loaded } from '../../../ui/index.ts';
import { FileEditor } from '../editor/file-editor.tsx';
import { placeOf, Problems, problemsIn } from '../problems.tsx';
import { type Place, show } from './place.ts';
import { applyEdit, type Subject, useStructure } from './structure.ts';

interface BesideProps {
  group: string;
  /** Where the editor opens, unless the address names a place. */
  start: (structure: Structure) => Place | undefined;
  children: (structure: Structure) => ReactNode;
}

/** Forms on one side, and on the other the text that they change. */
export function BesideText({ group, start, children }: BesideProps) {
  const query = useStructure(group);
  const problems = problemsIn(query.error);
  if (query.isPending) return <Loaded query={query}>{children}</Loaded>;
  return (
    <div className="halves beside">
      <div className="stack" tabIndex={-1}>
        {problems ? (
          <Problems
            group={group}
            tone="bad"
            title="The forms need files that nginx can read"
            problems={problems}
          />
        ) : (
          <Loaded query={query}>{children}</Loaded>
        )}
      </div>
      <FileEditor group={group} start={problems?.[0] ?? (query.data && start(query.data))} />
    </div>
  );
}

interface BlockActionsProps {
  group: string;
  /** Such as "the location /api". */
  name: string;
  place: Place;
  onEdit: () => void;
  removal: Edit;
  subject: Subject;
}

/** Show, edit and remove, for a block of the files. */
export function BlockActions({ group, name, place, onEdit, removal, subject }: BlockActionsProps) {
  const remove = useAction({
    // What the question was about, even if the list is refreshed while it is open.
    run: (asked: { removal: Edit; subject: Subject }) => applyEdit(group, asked.removal, asked.subject),
    confirm: () => ({
      title: `Remove ${name}?`,
      body: 'It leaves the draft, with all that it holds. The nodes keep it until you deploy.',
      action: 'Remove',
      danger: true,
    }),
    done: 'Removed from the draft',
  });
  return (
    <div className="block-actions">
      <IconButton small icon={FileCode} label={`Show ${placeOf(place)}`} onClick={() => show(place)} />
      <IconButton
        admin
        small
        icon={Pencil}
        label={`Edit ${name}`}
        onClick={() => {
          show(place);
          onEdit();
        }}
      />
      <IconButton
        admin
        small
        icon={Trash2}
        label={`Remove ${name}`}
        onClick={() => remove.start({ removal, subject })}
      />
    </div>
  );
}
