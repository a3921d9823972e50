%% Included before a score, this makes LilyPond write its notes to NAME.notes in place of a page.
%% `mutopia.py` names the columns.

#(define port (open-output-file (string-append (ly:parser-output-name) ".notes")))
#(define scores 0)
#(define staves 0)
#(define has-midi #f)
#(define staff-number (make-object-property))
#(define signature (make-object-property))
#(define (quarters moment) (exact->inexact (* 4 (ly:moment-main moment))))

#(define (number-staves context)
   (make-translator
    ((initialize self) (set! staves (1+ staves)) (set! (staff-number context) staves))
    (listeners
     ((key-change-event self event)
      (set! (signature context) (* 2 (apply + (map cdr (ly:event-property event 'pitch-alist)))))))))

#(define (write-note context event is-tied)
   (let* ((staff (ly:context-find context 'Staff))
          (now (ly:context-current-moment context))
          (pitch (ly:event-property event 'pitch))
          (metre (ly:context-property context 'timeSignatureFraction))
          (own-tie (any (lambda (it) (ly:in-event-class? it 'tie-event)) (ly:event-property event 'articulations))))
     (format port "~{~a~^\t~}\n"
             (list scores (if has-midi 1 0) (if (or is-tied own-tie) 1 0) (quarters now)
                   (if (zero? (ly:moment-grace now)) (quarters (ly:event-property event 'length)) 0)
                   (+ 60 (ly:pitch-semitones pitch))
                   (ly:pitch-notename pitch) (round (* 2 (ly:pitch-alteration pitch))) (staff-number staff)
                   (quarters (ly:context-property context 'measurePosition))
                   (format #f "~a/~a" (car metre) (cdr metre)) (or (signature staff) 0)
                   (quarters (ly:context-property context 'tempoWholesPerMinute))))))

#(define (write-notes context)
   (let ((notes '()) (is-tied #f))
     (make-translator
      (listeners
       ((note-event self event) (set! notes (cons event notes)))
       ((tie-event self event) (set! is-tied #t)))
      ((process-music self)
       (when (and (ly:context-find context 'Staff) (not (ly:context-find context 'ChordNames)))
         (for-each (lambda (event) (write-note context event is-tied)) notes))
       (set! notes '())
       (set! is-tied #f)))))

\midi { \context { \Staff \consists #number-staves } \context { \Voice \consists #write-notes } }

#(define (perform score)
   (let ((midi (find (lambda (it) (eq? 'midi (ly:output-def-lookup it 'output-def-kind)))
                     (ly:score-output-defs score))))
     (set! scores (1+ scores))
     (set! has-midi midi)
     (when (ly:music? (ly:score-music score))
       (ly:run-translator (ly:score-music score) (or midi (ly:parser-lookup '$defaultmidi))))
     (force-output port)))

#(define toplevel-score-handler perform)
#(define (book-score-handler book score) (perform score))
#(define (bookpart-score-handler book score) (perform score))
#(define (toplevel-music-handler music) (perform (scorify-music music)))
#(define (toplevel-text-handler text) #f)
#(define (toplevel-book-handler book) #f)
