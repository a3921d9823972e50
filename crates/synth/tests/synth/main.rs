//! The synth, judged by the sound that it makes.

mod built_in;
mod measure;
mod parts;
mod sound_fonts;

#[global_allocator]
static ALLOCATOR: tasto_testkit::allocator::Counting = tasto_testkit::allocator::Counting;
