"""What each stage has to show. A module gives no section for a stage that did not run."""
